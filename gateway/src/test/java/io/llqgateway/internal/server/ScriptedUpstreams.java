package io.llqgateway.internal.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.Freshness;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.upstream.UpstreamReply;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.llqgateway.internal.upstream.Upstreams;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.xbill.DNS.Rcode;

/**
 * Upstreams that report only what a test sets, and hold each request until the test answers it.
 * Names under {@code invalid} have no upstream.
 */
public final class ScriptedUpstreams implements Upstreams {
  /** {@code via} is "resolver", or the number of old replies before this query. */
  public record Forwarded(
      DnsMessage query, String via, DnsExchange.Callback<DnsMessage> callback) {}

  public final ArrayDeque<Forwarded> forwarded = new ArrayDeque<>();
  public final List<byte[]> relayed = new ArrayList<>();
  public final List<Question> audited = new ArrayList<>();
  public DnsExchange.Callback<byte[]> relayCallback;

  /** The only address whose NOTIFY is accepted. */
  public IpEndpoint primary;

  /** The coverage of every question that has an upstream. */
  public Coverage coverage = Coverage.COVERED;

  /** What replies are judged to be. */
  public Freshness freshness = Freshness.CURRENT;

  /** Whether audits are left unanswered. */
  public boolean auditsPending;

  /** Whether its watches ask ordinary queries, and so see wildcards. */
  public boolean polls;

  /** The configured zones, the longest first. Other names go to the resolver. */
  public List<DnsName> zones = List.of(DnsName.ROOT);

  public Consumer<ZoneChange> zoneChanges;

  private final Loop loop;
  private final Map<Question, SourceListener> watches = new LinkedHashMap<>();
  private final Map<Question, RecordSet> data = new HashMap<>();
  private int opened;

  public ScriptedUpstreams(Loop loop) {
    this.loop = loop;
  }

  /** Sets the question's answers. Until then its watch reports nothing. */
  public void set(Question question, List<DnsRecord> records) {
    data.put(question, RecordSet.of(records));
    report(question);
  }

  /** The question's next watch reports nothing until {@link #set}. */
  public void forget(Question question) {
    data.remove(question);
  }

  private void report(Question question) {
    if (watches.containsKey(question) && data.containsKey(question)) {
      watches.get(question).changed(data.get(question));
    }
  }

  public SourceListener listener(Question question) {
    return watches.get(question);
  }

  public Set<Question> watched() {
    return watches.keySet();
  }

  public int opened() {
    return opened;
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    assertThat(watches.put(question, listener)).as("a second watch of %s", question).isNull();
    opened++;
    Cancellable first = loop.schedule(0, () -> report(question));
    return new Watch() {
      @Override
      public void audit() {
        audited.add(question);
      }

      @Override
      public boolean seesWildcards() {
        return polls;
      }

      @Override
      public boolean isAuditing() {
        return auditsPending && audited.contains(question);
      }

      @Override
      public void close() {
        first.cancel();
        watches.remove(question);
      }
    };
  }

  @Override
  public Coverage coverage(Question question) {
    return canForward(question.name()) ? coverage : Coverage.NO_UPSTREAM;
  }

  @Override
  public boolean canForward(DnsName name) {
    return !name.isUnder(DnsName.parse("invalid"));
  }

  @Override
  public DnsName zoneOf(DnsName name) {
    return zones.stream().filter(name::isUnder).findFirst().orElse(null);
  }

  @Override
  public void onZoneChange(Consumer<ZoneChange> listener) {
    zoneChanges = listener;
  }

  @Override
  public Cancellable forward(DnsMessage query, DnsExchange.Callback<UpstreamReply> callback) {
    return forward(query, 0, callback);
  }

  @Override
  public Cancellable forward(
      DnsMessage query, int oldReplies, DnsExchange.Callback<UpstreamReply> callback) {
    return hold(query, Integer.toString(oldReplies), callback);
  }

  @Override
  public Cancellable forwardDelegated(
      DnsMessage query, int oldReplies, DnsExchange.Callback<UpstreamReply> callback) {
    return hold(query, "resolver", callback);
  }

  private Cancellable hold(
      DnsMessage query, String via, DnsExchange.Callback<UpstreamReply> callback) {
    Forwarded held =
        new Forwarded(
            query,
            via,
            Callbacks.of(
                reply -> callback.answered(new UpstreamReply(reply, freshness)), callback::failed));
    forwarded.add(held);
    return () -> forwarded.remove(held);
  }

  /** Fails every forwarded query that is waiting. */
  public void failForwarded() {
    while (!forwarded.isEmpty()) {
      forwarded.remove().callback().failed("no answer");
    }
  }

  @Override
  public Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback) {
    relayed.add(request);
    relayCallback = callback;
    return Cancellable.NONE;
  }

  @Override
  public byte[] notified(IpEndpoint from, DnsMessage notify, byte[] bytes) {
    return from.equals(primary) ? Header.bareResponse(bytes, Rcode.NOERROR) : null;
  }

  @Override
  public void reconfigure() {}

  @Override
  public List<UpstreamStatus> status() {
    return List.of();
  }

  @Override
  public void close() {
    watches.clear();
  }
}
