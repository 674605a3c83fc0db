# What the future package leaves to its caller: waits that end, and workers that are busy or dead.

longest_silence <- 120 # seconds, in the middle of a message to or from a worker

# Jobs that were given up, with the `plan` that they ran under. Each one's worker counts as busy
# until its answer is collected, which keeps work from a host that is cut off. They outlive the call
# that left them, since it may have been interrupted.
strays <- list2env(list(jobs = list(), plan = NULL), parent = emptyenv())

free_workers <- function() min(future::nbrOfFreeWorkers(), .Machine$integer.max)

seconds_now <- function() proc.time()[["elapsed"]]

is_late <- function(job, timeout) seconds_now() - job$since > timeout

# A job's value, its error, or NULL while it runs.
job_answer <- function(job, timeout) {
  attempt(timeout, if (future::resolved(job$future)) future::value(job$future))
}

# Older versions of future can't stop a job, nor can every plan.
abandon <- function(job, timeout) {
  strays$jobs <- c(strays_of_plan(), list(job))
  strays$plan <- future::plan()
  if ("cancel" %in% getNamespaceExports("future")) {
    attempt(timeout, getExportedValue("future", "cancel")(job$future))
  }
}

strays_of_plan <- function() if (identical(strays$plan, future::plan())) strays$jobs

# Collects those that have answered, and returns the others.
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
