# Runs a task on every shard, on the workers of the future package's plan.

# round(task, ...) returns task(read(shard), threads, ...) for every shard. Each shard has the same
# seed in every round. finish() moves the user's generator on only if a worker drew from its own.
new_workers <- function(shards, labels, read, threads) {
  if (!inherits(future::plan(), "sequential")) check_portable(shards, read)
  draw_seeds <- function() sample.int(.Machine$integer.max, length(shards))
  seeds <- keeping_seed(draw_seeds())
  options <- options()[startsWith(names(options()), "condmedian.")]
  drew <- FALSE
  round <- function(task, ...) {
    work <- function(i) {
      list(run = work_on_shard, shard = shards[[i]], seed = seeds[i], task = task,
           arguments = list(...), threads = threads, options = options)
    }
    results <- with_progress("Shards", run_round(work, labels, read))
    drew <<- drew || any(vapply(results, `[[`, TRUE, "drew"))
    lapply(results, `[[`, "value")
  }
  list(round = round, finish = function() if (drew) draw_seeds())
}

# A connection means nothing, or something else, in another process.
check_portable <- function(shards, read) {
  is_connected <- function(value) {
    inherits(value, c("connection", "DBIConnection", "DBIResult", "Pool")) ||
      (is.function(value) && isTRUE(attr(value, "connected")))
  }
  globals <- future::getGlobalsAndPackages(quote(.condmedian_read), envir = worker_scope(read),
                                           globals = TRUE)$globals
  connected <- c(names(Filter(is_connected, unclass(globals))),
                 if (is.list(shards) && any(vapply(shards, is_connected, TRUE))) "shards")
  if (length(connected) > 0) {
    fail(c("{.arg read} uses {.var {connected}}, and a connection can't be sent to a worker.",
           i = "Open the connection inside {.arg read}."))
  }
}

# A future's variables share one namespace with the globals of `read`, so ours have reserved names.
worker_scope <- function(read, work = NULL) {
  list2env(list(.condmedian_read = read, .condmedian_work = work), parent = baseenv())
}

# Returns every shard's result, or names those that failed.
run_round <- function(work, labels, read) {
  call <- quote(.condmedian_work$run(.condmedian_work, .condmedian_read))
  futures <- list()
  for (i in seq_along(labels)) {
    futures[[i]] <- tryCatch(
      future::future(call, worker_scope(read, work(i)), substitute = FALSE, label = labels[i],
                     seed = NULL, packages = "condmedian"),
      error = identity
    )
    if (inherits(futures[[i]], "error")) break
    tick((i - 1) / length(labels))
  }
  results <- lapply(futures, function(future) {
    if (inherits(future, "error")) {
      return(future)
    }
    tryCatch({
      while (!future::resolved(future)) {
        tick()
        Sys.sleep(0.01)
      }
      future::value(future)
    }, error = identity)
  })
  failed <- which(vapply(results, inherits, TRUE, "error"))
  if (length(failed) > 0) {
    fail("No fit was made, because {labels[failed]} failed.", parent = results[[failed[1]]])
  }
  results
}

# Runs on the worker.
work_on_shard <- function(work, read) {
  before <- options(work$options)
  on.exit(options(before))
  with_seed(work$seed, {
    state <- generator_state()
    source <- read(work$shard)
    if (!is.data.frame(source) && !is.function(source)) {
      fail("{.arg read} must return a data frame or a source, not {describe(source)}.")
    }
    threads <- min(work$threads, future::availableCores())
    value <- do.call(work$task, c(list(source, threads), work$arguments))
    list(value = value, drew = !identical(generator_state(), state))
  })
}
