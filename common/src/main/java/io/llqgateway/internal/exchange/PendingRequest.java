package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Network;
import java.time.Duration;
import java.util.function.Consumer;

/** What queries and relayed messages share: one deadline, and one outcome. */
abstract class PendingRequest<T> implements RunningRequest {
  /** Time spent waiting for a socket counts too. */
  static final Duration TIMEOUT = Duration.ofSeconds(4);

  final Network network;
  final DnsServer server;
  private final DnsExchange.Callback<T> callback;
  private final Consumer<PendingRequest<?>> onEnd;
  private Cancellable deadline;
  private Duration timeout = TIMEOUT;
  private boolean ended;

  PendingRequest(
      Network network,
      DnsServer server,
      DnsExchange.Callback<T> callback,
      Consumer<PendingRequest<?>> onEnd) {
    this.network = network;
    this.server = server;
    this.callback = callback;
    this.onEnd = onEnd;
    deadline = network.loop().schedule(TIMEOUT, () -> waitedFor(TIMEOUT));
  }

  private void waitedFor(Duration time) {
    Duration extended = timeout;
    if (extended.equals(time)) {
      timedOut();
    } else {
      deadline = network.loop().schedule(extended.minus(time), () -> waitedFor(extended));
    }
  }

  @Override
  public final void extend(Duration time) {
    timeout = timeout.plus(time);
  }

  abstract void start();

  /** Frees the socket and timer that the request holds now. */
  abstract void release();

  void timedOut() {
    failed("no answer within " + timeout.toSeconds() + " s");
  }

  final void succeed(T reply) {
    if (!ended) {
      cancel();
      callback.answered(reply);
    }
  }

  public final void failed(String reason) {
    if (!ended) {
      cancel();
      callback.failed(reason);
    }
  }

  final void failSoon(String reason) {
    deadline.cancel();
    deadline = network.loop().schedule(0, () -> failed(reason));
  }

  @Override
  public final void cancel() {
    if (!ended) {
      ended = true;
      deadline.cancel();
      release();
      onEnd.accept(this);
    }
  }

  static boolean isResponseWithId(byte[] message, int id) {
    return message.length >= Header.LENGTH
        && Bytes.u16(message, Header.ID_AT) == id
        && (Bytes.u16(message, Header.FLAGS_AT) & Header.QR) != 0;
  }
}
