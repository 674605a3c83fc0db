# Slurm on one node, through future.batchtools. It runs only where both are installed.
skip_without_servers()
skip_if(Sys.which("slurmd") == "", "Slurm is not installed")
skip_if_not_installed("future.batchtools")

test_that("Slurm's jobs give the answer in memory", {
  home <- file.path(servers, "slurm")
  dir.create(home)
  dir.create("/run/munge")
  in_home <- function(name) file.path(home, name)
  node <- sub("[.].*", "", Sys.info()[["nodename"]])
  writeLines(c(
    "ClusterName=test", paste0("SlurmctldHost=", node, "(127.0.0.1)"), "SlurmUser=root",
    "ProctrackType=proctrack/linuxproc", "TaskPlugin=task/none", "MpiDefault=none",
    "SelectType=select/cons_tres", "SchedulerParameters=batch_sched_delay=0", "MailProg=/bin/true",
    paste0(c("StateSaveLocation=", "SlurmdSpoolDir="), home),
    paste0(c("SlurmctldLogFile=", "SlurmdLogFile="), in_home("log")),
    paste0("NodeName=", node, " NodeAddr=127.0.0.1 CPUs=2"), "SlurmdParameters=config_overrides",
    "PartitionName=all Nodes=ALL Default=YES State=UP"
  ), in_home("slurm.conf"))
  # future.batchtools asks for a job's state from the accounts, which this Slurm does not keep.
  writeLines(c("#!/bin/bash", "for a; do [[ $a == --jobs=* ]] && squeue -h -t all -o %T $a; done",
               "exit 0"), in_home("sacct"))
  Sys.chmod(in_home("sacct"), "755")
  withr::local_path(home)
  withr::local_envvar(SLURM_CONF = in_home("slurm.conf"), R_FUTURE_CACHE_PATH = home,
                      USER = Sys.info()[["user"]])
  withr::local_dir(home)
  run("mungekey", "-k", in_home("key"))
  run("munged", "--force", paste0(c("--key-file=", "--log-file=", "--seed-file="),
                                  in_home(c("key", "munge.log", "seed"))))
  run("slurmctld")
  run("slurmd")

  local_plan(future.batchtools::batchtools_slurm)
  table <- brownian_table(4000)
  parts <- split(table, 1:2)
  read <- function(part) if (nzchar(Sys.getenv("SLURM_JOB_ID"))) part
  fit <- shards(parts, read, readable = is.data.frame, timeout = 120)
  expect_length(grep("_slurm_rpc_submit_batch_job", readLines(in_home("log"))), 2)
  future::plan(future::sequential)
  gc() # the futures' finalizers call squeue
  expect_identical(coef(fit), coef(shards(parts, identity)))
})
