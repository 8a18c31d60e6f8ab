package io.llqgateway.internal.cli;

import io.llqgateway.internal.io.LatestValueMailbox;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.netty.NettyTransport;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** Joins the parts of {@code --exec}: a loop for the {@link ExecScheduler}, and the shell. */
final class ExecHook<T> implements AutoCloseable {
  private final NettyTransport transport = NettyTransport.auto();
  private final ShellCommand shell;
  private final LatestValueMailbox<Optional<List<T>>> mailbox;

  ExecHook(String command, Duration timeout, ItemFormat<T> format, Consumer<String> notes) {
    Loop loop = transport.newLoop("llq-exec");
    shell = new ShellCommand(command, timeout);
    ExecScheduler<List<T>> scheduler =
        new ExecScheduler<>(
            loop,
            (set, ended) ->
                shell.start(
                    format.json(set) + "\n", failure -> loop.execute(() -> ended.accept(failure))),
            notes);
    mailbox =
        new LatestValueMailbox<>(
            loop::execute, set -> set.ifPresentOrElse(scheduler::update, scheduler::suspend));
  }

  /** Takes the current set, or nothing during an outage. Any thread may call. */
  void post(Optional<List<T>> set) {
    mailbox.post(set);
  }

  /** Ends the command if it is running, and waits for that. */
  @Override
  public void close() {
    transport.close();
    shell.close();
  }
}
