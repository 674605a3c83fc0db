# Keeps a round going when workers die or fall silent.
#
# A job is a future for some `shards`. As a rule each job has one. Where workers have shards of
# their own, each worker gets all that are left, and does those that it has. A shard's first result
# counts, so none is counted twice.

most_tries <- 3

# Returns each shard's error, or what `keep(shard, result)` made of its result.
run_round <- function(future_for, count, own_shards, timeout, keep) {
  round <- list2env(list(future_for = future_for, own_shards = own_shards, timeout = timeout,
                         keep = keep, results = vector("list", count), tries = numeric(count),
                         jobs = list(), broken = FALSE, cause = NULL))
  on.exit(for (job in round$jobs) abandon(job, timeout))
  repeat {
    collect_jobs(round)
    pending <- which(lengths(round$results) == 0)
    if (length(pending) == 0) break
    waiting <- setdiff(pending, unlist(lapply(round$jobs, `[[`, "shards")))
    spent <- round$tries[waiting] >= most_tries
    give_up(round, waiting[spent])
    if (!all(spent)) start_jobs(round, waiting[!spent])
    tick(1 - length(pending) / count)
    Sys.sleep(0.005)
  }
  round$results
}

give_up <- function(round, shards) {
  round$results[shards] <- list(if (is.null(round$cause)) {
    rlang::error_cnd(message = "`readable` is not TRUE on any worker that was free.")
  } else {
    rlang::error_cnd(message = "Workers were lost.", parent = round$cause)
  })
}

start_jobs <- function(round, waiting) {
  free <- usable_workers(round, waiting)
  tries <- round$tries + 1
  for (shards in if (round$own_shards) rep(list(waiting), free) else utils::head(waiting, free)) {
    round$tries[shards] <- tries[shards]
    future <- round$future_for(shards)
    future <- attempt(round$timeout, future::run(future))
    if (inherits(future, "error")) {
      # A worker that died while idle would be chosen again and again.
      round$broken <- TRUE
      round$cause <- future
      break
    }
    round$jobs <- c(round$jobs, list(list(future = future, shards = shards, since = seconds_now())))
  }
}

# How many jobs to start now.
usable_workers <- function(round, waiting) {
  late <- vapply(busy_strays(round$timeout), is_late, TRUE, round$timeout)
  free <- free_workers()
  if (length(round$jobs) > 0) {
    return(if (round$broken) 0 else free)
  }
  # What is left after a try may be on a worker that was not asked.
  everyone <- round$own_shards && round$tries[waiting[1]] > 0
  short <- free < if (everyone) max(future::nbrOfWorkers() - sum(late), 1) else 1
  if (short && !all(late)) {
    return(0)
  }
  if (round$broken || (short && (any(late) || !is.null(round$cause)))) {
    round$broken <- FALSE
    problem <- restart_workers(round$timeout)
    if (!is.null(problem)) {
      round$cause <- problem
      give_up(round, waiting)
      return(0)
    }
    free <- free_workers()
  }
  # Behind the user's own futures, a job waits for its turn.
  max(free, 1)
}

collect_jobs <- function(round) {
  for (job in round$jobs) {
    results <- job_answer(job, round$timeout)
    if (is.null(results) && !is_late(job, round$timeout)) next
    round$jobs <- Filter(function(other) !identical(other$future, job$future), round$jobs)
    if (is.null(results)) {
      abandon(job, round$timeout)
      round$cause <- rlang::error_cnd(
        message = paste("No answer came within `timeout`,", round$timeout, "seconds.")
      )
    } else if (inherits(results, "error")) {
      round$cause <- results
    } else {
      new <- lengths(round$results[job$shards]) == 0 & lengths(results) > 0
      round$results[job$shards[new]] <- Map(round$keep, job$shards[new], results[new])
    }
  }
}
