# Keeps a round going when workers die or fall silent.
#
# A job is a future for some `shards`. Where every worker can read every shard, each job has one.
# Otherwise each worker gets all that are left, and does those that it has. A shard's first result
# counts, so none is counted twice. A job that is given up stays in the pool as a stray: its worker
# then counts as busy, and gets no more work until it answers.

most_tries <- 3
longest_silence <- 120 # seconds, in the middle of a message to or from a worker
least_patience <- 30 # seconds, before a second worker is given a shard that is overdue
overdue_factor <- 10 # times the longest job of the round so far

new_pool <- function(timeout) list2env(list(timeout = timeout, strays = list(), losses = 0))

# Returns each shard's result, or its error.
run_round <- function(pool, future_for, count, everywhere) {
  round <- list2env(list(results = vector("list", count), tries = numeric(count), jobs = list(),
                         longest = NA, cause = NULL))
  on.exit(pool$strays <- c(pool$strays, round$jobs))
  start <- if (everywhere) start_each else start_all
  repeat {
    collect_jobs(pool, round)
    pending <- which(lengths(round$results) == 0)
    if (length(pending) == 0) break
    start(pool, round, future_for, pending)
    tick(1 - length(pending) / count)
    Sys.sleep(0.005)
  }
  round$results
}

start_each <- function(pool, round, future_for, pending) {
  shards_of <- function(jobs) unlist(lapply(jobs, `[[`, "shards"))
  patience <- max(least_patience, overdue_factor * round$longest)
  timely <- shards_of(Filter(function(job) !isTRUE(age(job) > patience), round$jobs))
  spent <- pending[round$tries[pending] >= most_tries]
  give_up(round, setdiff(spent, shards_of(round$jobs)))
  wanted <- setdiff(pending, c(timely, spent))
  if (length(wanted) == 0) {
    return(invisible())
  }
  for (shard in utils::head(wanted, free_workers(pool, round, wanted))) {
    round$tries[shard] <- round$tries[shard] + 1
    if (!start_job(pool, round, future_for, shard)) break
  }
}

start_all <- function(pool, round, future_for, pending) {
  if (length(round$jobs) > 0) {
    return(invisible())
  }
  tried <- round$tries[pending[1]]
  if (tried >= most_tries || (tried > 0 && pool$losses == 0)) {
    return(give_up(round, pending))
  }
  # The worker that has what is left may be one that was lost.
  if (tried > 0) restart_workers(pool, round)
  round$tries[pending] <- tried + 1
  if (!is.finite(future::nbrOfWorkers())) fail("{.arg readable} needs a plan with fixed workers.")
  for (worker in seq_len(free_workers(pool, round, pending))) {
    if (!start_job(pool, round, future_for, pending)) break
  }
}

give_up <- function(round, shards) {
  round$results[shards] <- list(if (is.null(round$cause)) {
    rlang::error_cnd(message = "`readable` is not TRUE on any worker.")
  } else {
    rlang::error_cnd(parent = round$cause,
                     message = paste("Workers were lost, and", most_tries, "tries are the most."))
  })
}

# How many jobs can start without waiting. With none left to wait for, `wanted` are given up.
free_workers <- function(pool, round, wanted) {
  free <- function() min(future::nbrOfFreeWorkers(), .Machine$integer.max)
  if (length(round$jobs) > 0) {
    return(if (isTRUE(pool$broken)) 0 else free())
  }
  # The workers may be busy with the user's own futures, or with copies of finished jobs.
  if (pool$losses == 0) {
    return(max(free(), 1))
  }
  if (isTRUE(pool$broken) || free() == 0) restart_workers(pool, round)
  count <- tryCatch(free(), error = function(error) 0)
  if (count == 0) give_up(round, wanted)
  count
}

restart_workers <- function(pool, round) {
  plans <- future::plan("list")
  for (plan in list(future::sequential, plans)) {
    tryCatch(suppressWarnings(future::plan(plan)), error = function(error) round$cause <- error)
  }
  pool$strays <- list()
  pool$broken <- FALSE
}

# Returns whether it started. A worker that died while idle would be chosen again and again.
start_job <- function(pool, round, future_for, shards) {
  job <- list(shards = shards, since = proc.time()[[3]])
  job$future <- tryCatch(future_for(shards), error = identity)
  if (inherits(job$future, "error")) {
    round$results[shards] <- list(job$future)
    return(TRUE)
  }
  job$future <- attempt(pool, future::run(job$future))
  if (inherits(job$future, "error")) {
    pool$broken <- TRUE
    note_loss(pool, round, job$future)
    return(FALSE)
  }
  round$jobs <- c(round$jobs, list(job))
  TRUE
}

age <- function(job) proc.time()[[3]] - job$since

note_loss <- function(pool, round, error) {
  pool$losses <- pool$losses + 1
  round$cause <- error
}

collect_jobs <- function(pool, round) {
  answer <- function(job) attempt(pool, if (future::resolved(job$future)) future::value(job$future))
  pool$strays <- Filter(function(job) is.null(answer(job)), pool$strays)
  round$jobs <- Filter(function(job) {
    results <- answer(job)
    if (is.null(results) && age(job) > pool$timeout) {
      pool$strays <- c(pool$strays, list(job))
      results <- rlang::error_cnd(message = paste("No answer came within `timeout`,", pool$timeout,
                                                  "seconds."))
    }
    if (inherits(results, "error")) {
      note_loss(pool, round, results)
    } else if (!is.null(results)) {
      new <- lengths(round$results[job$shards]) == 0
      round$results[job$shards[new]] <- results[new]
      round$longest <- max(round$longest, age(job), na.rm = TRUE)
    }
    is.null(results)
  }, round$jobs)
}

# The value of `code`, which talks to a worker, or its error. A cluster's sockets would wait a month
# for one that has been cut off in mid-message, so they are told to wait less meanwhile.
attempt <- function(pool, code) {
  sockets <- Filter(function(one) {
    inherits(one, "sockconn") && startsWith(summary(one)$description, "<-")
  }, lapply(getAllConnections(), getConnection))
  before <- lapply(sockets, socketTimeout, ceiling(min(pool$timeout, longest_silence)))
  on.exit(Map(function(...) try(socketTimeout(...), silent = TRUE), sockets, before))
  tryCatch(code, error = identity)
}
