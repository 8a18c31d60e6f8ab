package io.llqgateway.internal.cli;

import io.llqgateway.client.Listener;
import io.llqgateway.client.Outage;
import io.llqgateway.client.Update;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.netty.HostAddresses;
import io.llqgateway.internal.source.discovery.SystemResolvers;
import java.io.PrintWriter;
import java.time.Clock;
import java.time.ZonedDateTime;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Prints changes on standard output and all else on standard error, and decides when to stop. */
final class WatchPrinter implements Listener {
  private final String subject;
  private final ChangeFormat format;
  private final Clock clock;
  private final PrintWriter out;
  private final PrintWriter err;
  private final CompletableFuture<Optional<String>> failure = new CompletableFuture<>();
  private Update.@Nullable Via via;
  private boolean lost;

  WatchPrinter(String subject, ChangeFormat format, Clock clock, PrintWriter out, PrintWriter err) {
    this.subject = subject;
    this.format = format;
    this.clock = clock;
    this.out = out;
    this.err = err;
  }

  void stop() {
    failure.complete(Optional.empty());
  }

  void awaitEnd() {
    Optional<String> reason = failure.join();
    if (reason.isPresent()) {
      throw new CommandFailure("cannot watch " + subject + ": " + reason.get());
    }
  }

  @Override
  public void updated(Update update) {
    if (lost || update.via() != via) {
      String how =
          switch (update.via()) {
            case PUSH -> "by DNS Push";
            case LLQ -> "by LLQ";
            case POLLING ->
                "by polling, so changes will be late ('" + Main.NAME + " doctor' says why)";
          };
      note(
          "watching "
              + subject
              + (lost && via != null ? " again " : " ")
              + how
              + (update.answers().isEmpty() ? "; it has no records now" : ""));
    }
    via = update.via();
    lost = false;
    ZonedDateTime now = ZonedDateTime.now(clock);
    update.removed().forEach(answer -> out.println(format.line(now, false, answer)));
    update.added().forEach(answer -> out.println(format.line(now, true, answer)));
    // This flushes too.
    if (out.checkError()) {
      stop();
    }
  }

  @Override
  public void lost(Outage outage) {
    if ((via == null && !lost && !awaitsHost(outage)) || outage.kind() == Outage.Kind.STATIC) {
      failure.complete(Optional.of(outage.reason()));
    } else {
      lost = true;
      note("changes may be missed, still trying: " + outage.reason());
    }
  }

  /** Whether the cause is a part of this host that may just be late. */
  private static boolean awaitsHost(Outage outage) {
    return outage.reason().contains(SystemResolvers.NONE_YET)
        || outage.reason().contains(HostAddresses.NO_INTERFACE);
  }

  private void note(String text) {
    err.println(Main.NAME + ": " + Presentation.safe(text));
  }
}
