# Runs a task on every shard, on the workers of the future package's plan.

# round(task, ...) returns task(read(shard), threads, ...) for every shard, or what `keep(number,
# value)` makes of each as it arrives. Each shard has the same seed in every round. finish() moves
# the user's generator on only if a worker drew from its own. The globals of the functions in `uses`
# are sent too.
new_workers <- function(shards, read, readable = NULL, timeout = Inf, threads = 1, uses = list(),
                        arg = "shards") {
  check_workers(shards, read, readable, timeout, arg)
  labels <- shard_labels(shards)
  shard_list <- function(which) lapply(which, function(i) shards[[i]])
  if (!inherits(future::plan(), "sequential")) check_portable(shards, read)
  seeds <- keeping_seed(draw_seeds(length(shards)))
  options <- options()[startsWith(names(options()), "condmedian.")]
  own_shards <- !is.null(readable) && has_fixed_workers()
  drew <- FALSE
  told <- character()
  round <- function(task, ..., keep = function(number, value) value) {
    future_for <- function(which) {
      work <- list(run = work_on_shards, shards = shard_list(which), read = read,
                   readable = readable, seeds = seeds[which], task = task, arguments = list(...),
                   threads = threads, options = options)
      new_future(work, c(read, readable, uses, functions_in(work$shards)), which[1])
    }
    keep_value <- function(number, result) {
      if (!inherits(result, "error")) result["value"] <- list(keep(number, result$value))
      result
    }
    results <- with_progress("Shards", run_round(future_for, length(shards), own_shards, timeout,
                                                 keep_value))
    failed <- which(vapply(results, inherits, TRUE, "error"))
    if (length(failed) > 0) {
      fail("There is no result, because {labels[failed]} failed.", parent = results[[failed[1]]])
    }
    drew <<- drew || any(vapply(results, `[[`, TRUE, "drew"))
    told <<- relay(lapply(results, `[[`, "notes"), labels, told)
    lapply(results, `[[`, "value")
  }
  list(round = round, labels = labels, finish = function() if (drew) draw_seeds(length(shards)))
}

check_workers <- function(shards, read, readable, timeout, arg = "shards") {
  check_installed("future", "Work on shards")
  is_vector <- is.list(shards) || is.atomic(shards) || is.expression(shards)
  if (!is_vector || is.data.frame(shards) || length(shards) == 0) {
    fail_type(arg, "a vector or list with an element for each shard that `read` takes", shards)
  }
  if (!is.function(read)) fail_type("read", "a function", read)
  if (!is.null(readable) && !is.function(readable)) fail_type("readable", "a function", readable)
  if (!identical(timeout, Inf)) check_number(timeout, "timeout", "a positive number", timeout > 0)
}

shard_labels <- function(shards) {
  labels <- rlang::names2(shards)
  if (is.atomic(shards)) {
    labels <- ifelse(labels == "", as.character(shards), labels)
  }
  numbers <- as.character(seq_along(shards))
  paste0("shard ", numbers,
         ifelse(labels == "" | labels == numbers, "", paste0(" (", labels, ")")))
}

# future looks for the globals of a function that is a variable, but not of one within a list.
functions_in <- function(value) {
  if (!is_plain_list(value)) {
    return(Filter(is.function, list(value)))
  }
  unlist(lapply(value, functions_in))
}

# What some functions need on a worker: their `globals` and their `packages`.
needs_of <- function(functions) {
  names(functions) <- sprintf(".condmedian_%d", seq_along(functions))
  needs <- future::getGlobalsAndPackages(rlang::call2("list", !!!rlang::syms(names(functions))),
                                         list2env(functions, parent = globalenv()), globals = TRUE)
  globals <- unclass(needs$globals)
  list(globals = globals[!names(globals) %in% names(functions)], packages = needs$packages)
}

# Our variable shares a namespace with the user's globals, so it has a reserved name. Schedulers'
# templates paste the label into a command, unquoted.
new_future <- function(work, functions, number) {
  needs <- needs_of(functions)
  future <- future::future(quote(.condmedian_work$run(.condmedian_work)), globalenv(),
                           substitute = FALSE, lazy = TRUE, seed = NULL,
                           globals = c(needs$globals, .condmedian_work = list(work)),
                           packages = c("condmedian", needs$packages),
                           label = paste0("condmedian-shard-", number))
  # To collect a worker's garbage, future 1.80 sends it megabytes of its own state, three times.
  future$gc <- FALSE
  future
}

# Signals the shards' `notes`, each once: many shards say the same, in every round. Returns the
# texts that have been `told` by now.
relay <- function(notes, labels, told) {
  new <- setdiff(unlist(lapply(notes, names)), told)
  for (text in new) {
    from <- which(vapply(notes, rlang::has_name, TRUE, text))
    retell(notes[[from[1]]][[text]], cli::format_inline("In {some(labels[from])}."))
  }
  c(told, new)
}

# Refuses a `read` or shards that hold a connection, which is not valid in another process.
check_portable <- function(shards, read) {
  is_connected <- function(value) {
    inherits(value, c("connection", "DBIConnection", "DBIResult", "Pool")) ||
      (is.function(value) && isTRUE(attr(value, "connected")))
  }
  connected <- c(names(Filter(is_connected, needs_of(c(read, functions_in(shards)))$globals)),
                 if (is.list(shards) && any(vapply(shards, is_connected, TRUE))) "shards")
  if (length(connected) > 0) {
    fail(c("{.arg read} uses {.var {connected}}, and a connection can't be sent to a worker.",
           i = "Open the connection inside {.arg read}."))
  }
}

# Runs on the worker. Gives, for each shard, its result, its error, or NULL if it is not here.
work_on_shards <- function(work) {
  before <- options(work$options)
  on.exit(options(before))
  Map(function(shard, seed) {
    tryCatch(if (is.null(work$readable) || isTRUE(all(work$readable(shard)))) {
      with_seed(seed, work_on_shard(work, shard))
    }, error = identity)
  }, work$shards, work$seeds)
}

# The task's `value`, whether it `drew` random numbers, and the `notes`: this package's warnings and
# messages on the way, named by their text.
work_on_shard <- function(work, shard) {
  state <- generator_state()
  notes <- list()
  keep <- function(condition) {
    notes[[conditionMessage(condition)]] <<- condition
    rlang::cnd_muffle(condition)
  }
  value <- withCallingHandlers({
    source <- work$read(shard)
    if (!is.data.frame(source) && !is.function(source)) {
      fail("{.arg read} must return a data frame or a source, not {describe(source)}.")
    }
    threads <- min(work$threads, future::availableCores())
    do.call(work$task, c(list(source, threads), work$arguments))
  }, condmedian_message = keep, condmedian_warning = keep)
  list(value = value, drew = !identical(generator_state(), state), notes = notes)
}
