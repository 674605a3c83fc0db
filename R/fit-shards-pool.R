# Keeps a round going when workers die or fall silent, which the future package leaves to its
# caller.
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
  # A shard that is left after one try may be on a worker that was not asked, so wait for all.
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

longest_silence <- 120 # seconds, in the middle of a message to or from a worker

# Jobs that were given up, with the `plan` that they ran under. Each one's worker counts as busy
# until its answer is collected, so an unreachable host gets no more work. They outlive the call
# that left them, since it may have been interrupted.
strays <- list2env(list(jobs = list(), plan = NULL), parent = emptyenv())

free_workers <- function() min(future::nbrOfFreeWorkers(), .Machine$integer.max)

seconds_now <- function() proc.time()[["elapsed"]]

is_late <- function(job, timeout) seconds_now() - job$since > timeout

# A job's value, its error, or NULL while it runs.
job_answer <- function(job, timeout) {
  attempt(timeout, if (future::resolved(job$future)) future::value(job$future))
}

# Gives a job up, and cancels it if this version of future and this plan can.
abandon <- function(job, timeout) {
  strays$jobs <- c(strays_of_plan(), list(job))
  strays$plan <- future::plan()
  if ("cancel" %in% getNamespaceExports("future")) {
    attempt(timeout, getExportedValue("future", "cancel")(job$future))
  }
}

strays_of_plan <- function() if (identical(strays$plan, future::plan())) strays$jobs

# Collects the abandoned jobs that have answered, and returns the others.
busy_strays <- function(timeout) {
  strays$jobs <- Filter(function(job) is.null(suppressWarnings(job_answer(job, timeout))),
                        strays_of_plan())
}

# Sets the plan again, and returns NULL or the error. future can't start the nodes of a cluster that
# the user made, so that goes on with those that answer.
restart_workers <- function(timeout) {
  plans <- future::plan("list")
  nodes <- formals(plans[[1]])$workers
  strays$jobs <- list()
  if (inherits(nodes, "cluster")) {
    alive <- vapply(seq_along(nodes), function(i) {
      identical(attempt(timeout, parallel::clusterCall(nodes[i], identity, i)), list(i))
    }, TRUE)
    if (!any(alive)) {
      return(rlang::error_cnd(message = "No node of the cluster answers."))
    }
    note("The plan goes on with {sum(alive)} of the cluster's {length(alive)} nodes.")
    plans[[1]] <- future::tweak(future::cluster, workers = nodes[alive])
  }
  attempt(timeout, suppressWarnings(future::plan(future::sequential)))
  started <- attempt(timeout, suppressWarnings(future::plan(plans)))
  if (inherits(started, "error")) started
}

# The value of `code`, which talks to a worker, or its error. A cluster's sockets would wait a month
# for one that has been cut off in mid-message, so they are told to wait less meanwhile.
attempt <- function(timeout, code) {
  sockets <- Filter(function(one) {
    inherits(one, "sockconn") && startsWith(summary(one)$description, "<-")
  }, lapply(getAllConnections(), getConnection))
  before <- lapply(sockets, socketTimeout, ceiling(min(timeout, longest_silence)))
  on.exit(Map(function(...) try(socketTimeout(...), silent = TRUE), sockets, before))
  tryCatch(code, error = identity)
}

# A scheduler starts each job wherever it likes, so its workers can't be asked in turn.
has_fixed_workers <- function() {
  !inherits(future::plan(), "batchtools") && is.finite(future::nbrOfWorkers())
}
