package io.llqgateway.internal.server.connection;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A client's TCP or TLS connection. It closes when idle (RFC 7766 §6.2.3, RFC 7828), and stops
 * reading from a client that does not read its replies.
 */
public final class Connection implements ReplyPath {
  /** Beyond this many unanswered queries we stop reading, and TCP slows the client down. */
  private static final int MAX_PENDING_QUERIES = 256;

  private static final long KEEPALIVE_UNIT_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  /** The idle timeout shrinks to 0 between this share of the connection limit and FULL. */
  private static final double CROWDED = 0.5;

  private static final double FULL = 0.9;

  /**
   * Added to every idle timeout, even 0, so that a client can send a query, or close first and keep
   * TIME_WAIT on its side.
   */
  private static final long GRACE_NANOS = TimeUnit.SECONDS.toNanos(1);

  private final Loop loop;
  private final GatewayContext gateway;
  private final MessageStream stream;
  private final IpEndpoint client;
  private final IpEndpoint local;
  private final boolean tls;
  private final Alarm idleAlarm;
  private final Alarm stallAlarm;
  private @Nullable DsoSession session;
  private long idleTimeoutNanos;
  private long lastActiveNanos;
  private int pendingQueries;
  private int llqs;
  private boolean reading = true;
  private boolean draining;
  private boolean avoidsReset;
  private boolean closed;

  public Connection(
      Loop loop,
      GatewayContext gateway,
      MessageStream stream,
      IpEndpoint client,
      IpEndpoint local,
      boolean tls) {
    this.loop = loop;
    this.gateway = gateway;
    this.stream = stream;
    this.client = client;
    this.local = local;
    this.tls = tls;
    idleAlarm = new Alarm(loop, this::closeIfIdle);
    stallAlarm = new Alarm(loop, () -> abort(RejectionReason.STALL_TIMEOUT));
    idleTimeoutNanos = timeoutForLoadNanos();
    lastActiveNanos = loop.nowNanos();
    closeIfIdle();
  }

  public IpEndpoint client() {
    return client;
  }

  @Override
  public IpEndpoint local() {
    return local;
  }

  public boolean isTls() {
    return tls;
  }

  @Override
  public Connection connection() {
    return this;
  }

  public @Nullable DsoSession session() {
    return session;
  }

  public void attach(DsoSession newSession) {
    session = newSession;
  }

  public boolean hasEstablishedSession() {
    return session != null && session.isEstablished();
  }

  /** Whether messages are still read and sent. */
  public boolean isOpen() {
    return !closed && (session == null || !session.isEnding());
  }

  @Override
  public void send(IpEndpoint to, byte[] message, int length) {
    if (isOpen()) {
      sendDso(Arrays.copyOf(message, length));
      noteOrdinaryActivity();
    }
  }

  /** Sends bytes that may be shared and never change. The session keeps its own timers for them. */
  public void sendDso(byte[] message) {
    if (!closed) {
      stream.send(message);
      updateFlow();
    }
  }

  @Override
  public boolean isWritable() {
    return !closed && stream.isWritable();
  }

  /** The stream is writable again. */
  public void resume() {
    stallAlarm.cancel();
    updateFlow();
    if (session != null) {
      session.writable();
    }
  }

  /** Notes a query whose answer comes later. Each needs one {@link #queryEnded}. */
  public void queryBegan() {
    pendingQueries++;
    updateFlow();
    noteOrdinaryActivity();
  }

  public void queryEnded() {
    pendingQueries--;
    updateFlow();
    noteOrdinaryActivity();
  }

  public void llqsChanged(int difference) {
    llqs += difference;
    noteOrdinaryActivity();
  }

  public int llqs() {
    return llqs;
  }

  /** Whether a query is unanswered or an LLQ lives on this connection. */
  public boolean isBusy() {
    return pendingQueries > 0 || llqs > 0;
  }

  public void noteOrdinaryActivity() {
    if (closed) {
      return;
    }
    lastActiveNanos = loop.nowNanos();
    idleAlarm.setWithin(idleTimeoutNanos + GRACE_NANOS);
    if (session != null) {
      session.ordinaryActivity();
    }
  }

  /**
   * The edns-tcp-keepalive option for a response to a query with an OPT; its timeout applies from
   * now. Null on a DSO session, where the option is forbidden (RFC 8490 §7.1.2).
   */
  public @Nullable EdnsOption keepaliveOption() {
    if (session != null) {
      return null;
    }
    idleTimeoutNanos = timeoutForLoadNanos();
    byte[] timeout = new byte[2];
    Bytes.put16(timeout, 0, (int) (idleTimeoutNanos / KEEPALIVE_UNIT_NANOS));
    return new EdnsOption(EdnsOption.TCP_KEEPALIVE, timeout);
  }

  /** Whether so many connections are open that idle ones should make room. */
  public boolean isCrowded() {
    return load() > CROWDED;
  }

  private double load() {
    return (double) gateway.admission().connections() / gateway.admission().maxConnections();
  }

  private long timeoutForLoadNanos() {
    double load = load();
    double share = draining ? 0 : Math.max(0, Math.min(1, (FULL - load) / (FULL - CROWDED)));
    return Math.round(gateway.get(Options.IDLE_TIMEOUT).toNanos() * share);
  }

  /** The gateway is stopping: answers say keepalive 0, and the connection closes when idle. */
  public void drain() {
    draining = true;
    idleTimeoutNanos = 0;
    lastActiveNanos = loop.nowNanos();
    idleAlarm.setIn(GRACE_NANOS);
    if (session != null) {
      session.drain();
    }
  }

  private void closeIfIdle() {
    if (closed || hasEstablishedSession() || pendingQueries > 0 || (llqs > 0 && !draining)) {
      return;
    }
    long left = lastActiveNanos + idleTimeoutNanos + GRACE_NANOS - loop.nowNanos();
    if (left > 0) {
      idleAlarm.setIn(left);
    } else {
      gateway
          .rejections()
          .dropped(
              draining ? RejectionReason.DRAINING : RejectionReason.IDLE_TIMEOUT, client, null);
      closed = true;
      stream.close();
      // A client that reads nothing would keep a graceful close waiting for ever.
      stallAlarm.setWithin(gateway.get(Options.STALL_TIMEOUT).toNanos());
    }
  }

  /** Says whether the client cannot recover from a reset, so that {@link #abort} must close. */
  public void setAvoidsReset(boolean avoid) {
    avoidsReset = avoid;
    stream.setAvoidsReset(avoid);
  }

  private void updateFlow() {
    if (closed) {
      return;
    }
    boolean writable = stream.isWritable();
    if (!writable && !stallAlarm.isSet()) {
      stallAlarm.setIn(gateway.get(Options.STALL_TIMEOUT));
    }
    boolean shouldRead = writable && pendingQueries < MAX_PENDING_QUERIES;
    if (shouldRead != reading) {
      reading = shouldRead;
      stream.setReading(shouldRead);
    }
  }

  /** Ends the connection, with a reset unless that is to be avoided, and counts why. */
  public void abort(RejectionReason reason) {
    if (!closed) {
      gateway.rejections().dropped(reason, client, null);
    }
    closed = true;
    if (avoidsReset) {
      stream.close();
    } else {
      stream.abort();
    }
  }

  /** The stream has ended. */
  public void ended() {
    closed = true;
    idleAlarm.cancel();
    stallAlarm.cancel();
    if (session != null) {
      session.closed();
    }
  }
}
