package io.llqgateway.internal.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.llqgateway.internal.upstream.Upstreams;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Upstreams that report just what a test tells them to. Names under {@code invalid} have none. */
public final class ScriptedUpstreams implements Upstreams {
  private final Loop loop;
  private final Map<Question, SourceListener> watches = new LinkedHashMap<>();
  private final Map<Question, List<DnsRecord>> data = new HashMap<>();
  private int opened;
  private int audits;

  public ScriptedUpstreams(Loop loop) {
    this.loop = loop;
  }

  /** Sets the question's answers. Until then its watch hears nothing. */
  public void set(Question question, List<DnsRecord> records) {
    data.put(question, records);
    if (watches.containsKey(question)) {
      watches.get(question).changed(RecordSet.of(records));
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

  public int audits() {
    return audits;
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    assertThat(watches.put(question, listener)).as("a second watch of %s", question).isNull();
    opened++;
    Cancellable first =
        loop.schedule(
            0,
            () -> {
              if (data.containsKey(question)) {
                listener.changed(RecordSet.of(data.get(question)));
              }
            });
    return new Watch() {
      @Override
      public void audit() {
        audits++;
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
    return canForward(question.name()) ? Coverage.COVERED : Coverage.NO_UPSTREAM;
  }

  @Override
  public boolean canForward(DnsName name) {
    return !name.isUnder(DnsName.parse("invalid"));
  }

  @Override
  public Cancellable forward(DnsMessage query, DnsExchange.Callback<DnsMessage> callback) {
    return loop.schedule(0, () -> callback.failed("no server"));
  }

  @Override
  public Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback) {
    return loop.schedule(0, () -> callback.failed("no server"));
  }

  @Override
  public byte[] notified(IpEndpoint from, DnsMessage notify, byte[] bytes) {
    return null;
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
