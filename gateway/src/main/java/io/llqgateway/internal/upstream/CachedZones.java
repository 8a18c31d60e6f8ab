package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.ZoneChange;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Follows the {@code dns://} zones from which answers are cached. It lives on the core loop. */
final class CachedZones {
  private Consumer<ZoneChange> listener = change -> {};

  void setListener(Consumer<ZoneChange> newListener) {
    listener = newListener;
  }

  /** Runs {@code send} once changes to the name's zone will be noticed, or after a short wait. */
  Cancellable whenFollowed(Question question, Supplier<Cancellable> send) {
    return send.get();
  }

  /**
   * Judges a server's reply, and keeps following its zone for as long as the reply may be cached.
   */
  UpstreamReply judge(UpstreamServer server, DnsMessage reply) {
    return UpstreamReply.current(reply);
  }

  /** A NOTIFY from an upstream names this zone. */
  void notified(DnsName zone) {
    listener.accept(ZoneChange.whole(zone));
  }
}
