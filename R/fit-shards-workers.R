# Runs a task on every shard, on the workers of the future package's plan.

# round(task, ...) returns task(read(shard), threads, ...) for every shard. Each shard has the same
# seed in every round. finish() moves the user's generator on only if a worker drew from its own.
new_workers <- function(shards, labels, read, threads, readable = NULL, timeout = Inf) {
  user <- list(.condmedian_read = read, .condmedian_readable = readable)
  if (!inherits(future::plan(), "sequential")) check_portable(shards, user)
  draw_seeds <- function() sample.int(.Machine$integer.max, length(shards))
  seeds <- keeping_seed(draw_seeds())
  options <- options()[startsWith(names(options()), "condmedian.")]
  pool <- new_pool(timeout)
  drew <- FALSE
  told <- character()
  round <- function(task, ...) {
    future_for <- function(which) {
      work <- list(run = work_on_shards, shards = lapply(which, function(i) shards[[i]]),
                   seeds = seeds[which], task = task, arguments = list(...), threads = threads,
                   options = options)
      future::future(
        quote(.condmedian_work$run(.condmedian_work, .condmedian_read, .condmedian_readable)),
        worker_scope(c(user, list(.condmedian_work = work))), substitute = FALSE, lazy = TRUE,
        # Schedulers' templates paste the label into a command, unquoted.
        label = paste0("condmedian-shard-", which[1]), seed = NULL, packages = "condmedian"
      )
    }
    results <- with_progress("Shards", run_round(pool, future_for, length(shards),
                                                 everywhere = is.null(readable)))
    failed <- which(vapply(results, inherits, TRUE, "error"))
    if (length(failed) > 0) {
      fail("No fit was made, because {labels[failed]} failed.", parent = results[[failed[1]]])
    }
    drew <<- drew || any(vapply(results, `[[`, TRUE, "drew"))
    told <<- relay(lapply(results, `[[`, "notes"), labels, told)
    lapply(results, `[[`, "value")
  }
  list(round = round, finish = function() if (drew) draw_seeds())
}

# Every round reads the shards again, and many say the same. Gives each of their `notes` that is not
# yet `told`, and returns all that now are.
relay <- function(notes, labels, told) {
  for (text in setdiff(unlist(notes), told)) {
    from <- cli::format_inline("In {some(labels[vapply(notes, is.element, TRUE, el = text)])}.")
    rlang::inform(c(text, i = from), class = "condmedian_message")
  }
  union(told, unlist(notes))
}

# A connection means nothing, or something else, in another process.
check_portable <- function(shards, user) {
  is_connected <- function(value) {
    inherits(value, c("connection", "DBIConnection", "DBIResult", "Pool")) ||
      (is.function(value) && isTRUE(attr(value, "connected")))
  }
  globals <- future::getGlobalsAndPackages(quote(.condmedian_read), envir = worker_scope(user),
                                           globals = TRUE)$globals
  connected <- c(names(Filter(is_connected, unclass(globals))),
                 if (is.list(shards) && any(vapply(shards, is_connected, TRUE))) "shards")
  if (length(connected) > 0) {
    fail(c("{.arg read} uses {.var {connected}}, and a connection can't be sent to a worker.",
           i = "Open the connection inside {.arg read}."))
  }
}

# A future's variables share one namespace with the globals of `read`, so ours have reserved names.
worker_scope <- function(variables) list2env(variables, parent = globalenv())

# Runs on the worker. Gives, for each shard, its result, its error, or NULL if it is not here.
work_on_shards <- function(work, read, readable) {
  before <- options(work$options)
  on.exit(options(before))
  Map(function(shard, seed) {
    tryCatch(if (is.null(readable) || isTRUE(all(readable(shard)))) {
      with_seed(seed, work_on_shard(work, read, shard))
    }, error = identity)
  }, work$shards, work$seeds)
}

# The task's `value`, whether it `drew` random numbers, and this package's `notes` on the way.
work_on_shard <- function(work, read, shard) {
  state <- generator_state()
  notes <- character()
  value <- withCallingHandlers({
    source <- read(shard)
    if (!is.data.frame(source) && !is.function(source)) {
      fail("{.arg read} must return a data frame or a source, not {describe(source)}.")
    }
    threads <- min(work$threads, future::availableCores())
    do.call(work$task, c(list(source, threads), work$arguments))
  }, condmedian_message = function(message) {
    notes <<- union(notes, conditionMessage(message))
    invokeRestart("muffleMessage")
  })
  list(value = value, drew = !identical(generator_state(), state), notes = notes)
}
