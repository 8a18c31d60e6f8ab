package io.llqgateway.internal.cli;

import io.llqgateway.client.Outage;
import io.llqgateway.client.Update;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.netty.HostAddresses;
import io.llqgateway.internal.source.discovery.SystemResolvers;
import java.io.PrintWriter;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Says on standard error how a subscription is doing, and decides when the command ends. */
final class FollowStatus {
  private final String verb;
  private final String subject;
  private final String items;
  private final PrintWriter err;
  private final CompletableFuture<Optional<String>> failure = new CompletableFuture<>();
  private Update.@Nullable Via via;
  private @Nullable String outageReason;
  private Map<String, String> unresolved = Map.of();

  FollowStatus(String verb, String subject, String items, PrintWriter err) {
    this.verb = verb;
    this.subject = subject;
    this.items = items;
    this.err = err;
  }

  void stop() {
    failure.complete(Optional.empty());
  }

  void awaitEnd() {
    Optional<String> reason = failure.join();
    if (reason.isPresent()) {
      throw new CommandFailure("cannot " + verb + " " + subject + ": " + reason.get());
    }
  }

  /** A set that is not current does not end an outage, and is not called empty. */
  void updated(Update.Via now, boolean current, boolean empty) {
    boolean recovered = current && outageReason != null;
    if (recovered || now != via) {
      String how =
          switch (now) {
            case PUSH -> "by DNS Push";
            case LLQ -> "by LLQ";
            case POLLING ->
                "by polling, so changes will be late ('" + Main.NAME + " doctor' says why)";
          };
      note(
          "watching "
              + subject
              + (recovered && via != null ? " again " : " ")
              + how
              + (current && empty ? "; it has no " + items + " now" : ""));
    }
    via = now;
    outageReason = current ? null : outageReason;
  }

  void lost(Outage outage) {
    if ((via == null && outageReason == null && !awaitsHost(outage))
        || outage.kind() == Outage.Kind.STATIC) {
      failure.complete(Optional.of(outage.reason()));
    } else if (!outage.reason().equals(outageReason)) {
      outageReason = outage.reason();
      note("changes may be missed, still trying: " + outage.reason());
    }
  }

  /** Whether the cause is a part of this host that may just be late. */
  private static boolean awaitsHost(Outage outage) {
    return outage.reason().contains(SystemResolvers.NONE_YET)
        || outage.reason().contains(HostAddresses.NO_INTERFACE);
  }

  /** Notes each name that is left out, when that or its reason is new. */
  void leftOut(Map<String, String> reasons) {
    reasons.forEach(
        (name, reason) -> {
          if (!reason.equals(unresolved.get(name))) {
            note("left out " + name + ": " + reason);
          }
        });
    unresolved = reasons;
  }

  /** Any thread may call. */
  void note(String text) {
    err.println(Main.NAME + ": " + Presentation.safe(text));
  }
}
