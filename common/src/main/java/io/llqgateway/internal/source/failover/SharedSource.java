package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.FollowedZone;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneChange;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A source that many questions share. It exists only while it is watched or retained. */
public final class SharedSource {
  private final SourceKind kind;
  private final @Nullable InetSocketAddress server;
  private final Supplier<Source> maker;
  private final Runnable whenUnused;
  private final Map<Question, FailoverWatch> holders = new HashMap<>();
  private @Nullable Source source;
  private int users;
  private long deliveries;
  private boolean lastFailed;
  // Written on the loop alone, and read by gauges.
  private final AtomicInteger live = new AtomicInteger();
  private final Map<DnsName, QuestionCounts> byZone = new HashMap<>();

  /**
   * A source that polls counts as of the kind {@code dns://}. One that chooses among servers has
   * none.
   */
  public SharedSource(
      SourceKind kind,
      @Nullable InetSocketAddress server,
      Supplier<Source> maker,
      Runnable whenUnused) {
    this.server = server;
    this.kind = kind;
    this.maker = maker;
    this.whenUnused = whenUnused;
  }

  /** Keeps the source, with what it knows of its server, until {@link #release}. */
  public void retain() {
    users++;
  }

  public void release() {
    if (--users == 0) {
      if (source != null) {
        source.close();
        source = null;
      }
      whenUnused.run();
    }
  }

  public SourceKind kind() {
    return kind;
  }

  @Override
  public String toString() {
    return kind.scheme() + (server == null ? "" : " at " + IpEndpoint.of(server));
  }

  /** Whether both get their answers from one server, which spells them alike. */
  public boolean isSameServer(SharedSource other) {
    return equals(other) || (server != null && server.equals(other.server));
  }

  /** See {@link Source#checkNow}. */
  public void checkNow(DnsName name) {
    if (source != null) {
      source.checkNow(name);
    }
  }

  /** How many questions it is following successfully. Any thread may call. */
  public int liveQuestions() {
    return live.get();
  }

  /** A source may serve several configured zones, and fail only some. */
  public QuestionCounts counts(DnsName zone) {
    return byZone.computeIfAbsent(zone, absent -> new QuestionCounts());
  }

  /** See {@link Source#followZone}. The caller must have retained this, until it cancels. */
  public FollowedZone followZone(DnsName apex, Consumer<ZoneChange> listener) {
    return source().followZone(apex, listener);
  }

  /** See {@link Source#method}. */
  public FollowMethod method(DnsName zone) {
    return source == null ? FollowMethod.NONE : source.method(zone);
  }

  /** Call {@link #closed} after the watch has been closed. */
  Watch open(FailoverWatch failover, SourceListener listener) {
    retain();
    holders.put(failover.question(), failover);
    return source().open(failover.question(), listener);
  }

  void closed(FailoverWatch failover) {
    holders.remove(failover.question(), failover);
    release();
  }

  /** Who has the question open here. */
  @Nullable FailoverWatch holderOf(Question question) {
    return holders.get(question);
  }

  private Source source() {
    if (source == null) {
      source = maker.get();
    }
    return source;
  }

  /** Whether nothing works here, so that a new question should not wait for it. */
  public boolean isFailing() {
    return lastFailed && live.get() == 0;
  }

  /** How often a watch has had its first answers. It grows while the source makes progress. */
  public long deliveries() {
    return deliveries;
  }

  void delivered() {
    deliveries++;
    lastFailed = false;
  }

  /** New questions will not wait for this source until it has delivered again. */
  public void failed() {
    lastFailed = true;
  }

  void liveChanged(int difference) {
    live.addAndGet(difference);
  }
}
