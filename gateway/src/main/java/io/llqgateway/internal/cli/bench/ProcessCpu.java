package io.llqgateway.internal.cli.bench;

import java.io.IOException;
import java.util.concurrent.TimeUnit;

/** The CPU time of another process. */
public final class ProcessCpu {
  private ProcessCpu() {}

  /**
   * User and system time of all its threads, ended ones too. On Linux this reads the process's CPU
   * clock, since /proc/PID/stat counts in steps of 10 ms.
   */
  public static long nanos(long pid) throws IOException {
    int[] clock = new int[1];
    long[] time = new long[2];
    if (Libc.AVAILABLE
        && Libc.clock_getcpuclockid((int) pid, clock) == 0
        && Libc.clock_gettime(clock[0], time) == 0) {
      return TimeUnit.SECONDS.toNanos(time[0]) + time[1];
    }
    return ProcessHandle.of(pid)
        .flatMap(process -> process.info().totalCpuDuration())
        .orElseThrow(() -> new IOException("cannot read the CPU time of process " + pid))
        .toNanos();
  }
}
