package io.llqgateway.internal.exchange;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/** One request, sent to each server when the one before has failed it or is slow to answer. */
public final class HedgedRequest<S, T> implements Cancellable {
  private static final Duration HEDGE_DELAY = Duration.ofSeconds(1);
  private static final int MAX_SERVERS = 4;

  private final List<S> servers;
  private final BiFunction<S, DnsExchange.Callback<T>, Cancellable> send;
  private final ToIntFunction<T> rcode;
  private final DnsExchange.Callback<T> callback;
  private final List<Cancellable> sent = new ArrayList<>(1);
  private final Alarm hedgeAlarm;
  private @Nullable T refusal;
  private int ended;

  private HedgedRequest(
      Loop loop,
      List<S> servers,
      BiFunction<S, DnsExchange.Callback<T>, Cancellable> send,
      ToIntFunction<T> rcode,
      DnsExchange.Callback<T> callback) {
    this.servers = servers.subList(0, Math.min(servers.size(), MAX_SERVERS));
    this.send = send;
    this.rcode = rcode;
    this.callback = callback;
    this.hedgeAlarm = new Alarm(loop, this::next);
  }

  /**
   * The first good reply wins. An error that may be the server's own is passed on only if no server
   * does better.
   */
  public static <S, T> Cancellable start(
      Loop loop,
      List<S> servers,
      BiFunction<S, DnsExchange.Callback<T>, Cancellable> send,
      ToIntFunction<T> rcode,
      DnsExchange.Callback<T> callback) {
    if (servers.isEmpty()) {
      return Callbacks.failLater(loop, callback, "there is no server to ask");
    }
    HedgedRequest<S, T> attempts = new HedgedRequest<>(loop, servers, send, rcode, callback);
    attempts.next();
    return attempts;
  }

  @Override
  public void cancel() {
    hedgeAlarm.cancel();
    sent.forEach(Cancellable::cancel);
  }

  private void next() {
    hedgeAlarm.cancel();
    sent.add(send.apply(servers.get(sent.size()), Callbacks.of(this::answered, this::failed)));
    if (sent.size() < servers.size()) {
      hedgeAlarm.setIn(HEDGE_DELAY);
    }
  }

  private void answered(T reply) {
    int code = rcode.applyAsInt(reply);
    if (!isAboutTheName(code)) {
      refusal = reply;
      failed(Rcode.string(code));
    } else {
      cancel();
      callback.answered(reply);
    }
  }

  /** YXDOMAIN says that a DNAME made the name too long (RFC 6672 §2.2). */
  private static boolean isAboutTheName(int code) {
    return code == Rcode.NOERROR || code == Rcode.NXDOMAIN || code == Rcode.YXDOMAIN;
  }

  private void failed(String reason) {
    ended++;
    if (sent.size() < servers.size()) {
      next();
    } else if (ended == sent.size() && refusal != null) {
      callback.answered(refusal);
    } else if (ended == sent.size()) {
      callback.failed(reason);
    }
  }
}
