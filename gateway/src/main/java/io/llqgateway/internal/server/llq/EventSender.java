package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.limits.ClientLog;
import io.llqgateway.internal.server.fanout.FanOutPass;
import io.micrometer.core.instrument.Counter;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Sends events and resends them (RFC 8764 §6).
 *
 * <p>An LLQ has at most one event in flight, so a resent add cannot follow its remove, and changes
 * in the meantime merge into the next event. An LLQ with an event in flight is in the resend queue
 * of its number of transmissions; one alarm serves all queues. Work is done in slices, between
 * which the loop reads acknowledgements and queries.
 */
final class EventSender {
  /** A client that acknowledges within this time is never ended for lack of memory. */
  private static final int PROMPT_MILLIS = 500;

  private static final int RECENT_SLOTS = 1 << 13;
  private static final int[] WAIT_MILLIS = {2000, 4000, 8000};
  private static final int SENDS_PER_TURN = 256;
  private static final int SENDS_PER_SLICE = 64;

  /** A full socket is also polled, because it may be closed before it becomes writable. */
  private static final Duration FULL_SOCKET_RETRY = Duration.ofMillis(10);

  private final LlqContext context;
  private final Consumer<Llq> onUnreachable;
  private final Counter resends;
  private final EventIds eventIds;
  private final ResendQueue[] waiting = {new ResendQueue(), new ResendQueue(), new ResendQueue()};
  private final ArrayDeque<FanOutPass<Llq>> passes = new ArrayDeque<>();

  /** Some LLQs with an event in flight, by ID. Unlike the index, it fits the CPU's cache. */
  private final @Nullable Llq[] recent = new Llq[RECENT_SLOTS];

  private final Alarm fanOutAlarm;
  private final Alarm resendAlarm;

  EventSender(LlqContext context, Consumer<Llq> onUnreachable) {
    this.context = context;
    this.onUnreachable = onUnreachable;
    eventIds = new EventIds(context.loop().random());
    resends =
        Counter.builder("llq.gateway.resends")
            .description("LLQ events sent again for want of an acknowledgement")
            .register(context.gateway().meters());
    fanOutAlarm = new Alarm(context.loop(), this::fanOut);
    resendAlarm = new Alarm(context.loop(), this::resendOverdue);
  }

  void changed(FanOutPass<Llq> pass, long changeNanos) {
    if (pass.changed(changeNanos)) {
      passes.add(pass);
      resume();
    }
  }

  void resume() {
    if (!passes.isEmpty()) {
      fanOutAlarm.setWithin(0);
    }
  }

  /**
   * Gives each running pass a slice in turn, so that a large question does not delay the others.
   */
  private void fanOut() {
    int now = context.nowMillis();
    Predicate<Llq> send =
        llq -> {
          boolean hasRoom = !llq.isSocketFull();
          if (hasRoom) {
            catchUp(llq, now);
          }
          return hasRoom;
        };
    for (int budget = SENDS_PER_TURN; budget > 0 && !passes.isEmpty(); ) {
      FanOutPass<Llq> pass = passes.remove();
      int visited = pass.visit(SENDS_PER_SLICE, send);
      if (pass.isRunning()) {
        passes.add(pass);
      }
      if (visited == FanOutPass.BLOCKED) {
        fanOutAlarm.setIn(FULL_SOCKET_RETRY);
        return;
      }
      budget -= Math.max(1, visited);
    }
    resume();
  }

  /** Sends the LLQ its next event, if it is behind and ready for one. */
  void catchUp(Llq llq, int now) {
    ClientView view = llq.view;
    ClientView current = llq.subscribers.current;
    if (view == current
        || view == null
        || current == null
        || llq.inFlight != null
        || llq.isExpired(now)
        || llq.isStalled()) {
      return;
    }
    EncodedMessage event = llq.subscribers.nextEvent(view, current, llq.packetSize);
    if (event == null) {
      llq.view = current;
      return;
    }
    llq.inFlight = event;
    llq.messageId = eventIds.after(llq.messageId, llq.id);
    context.meters().eventSent();
    transmit(llq, event, now);
  }

  /** Whether the client is not reading, or is late with an acknowledgement. */
  static boolean isSlow(Llq llq, int now) {
    return llq.inFlight == null
        ? llq.isStalled()
        : llq.transmissions > 1 || llq.resendAt - now <= WAIT_MILLIS[0] - PROMPT_MILLIS;
  }

  private void transmit(Llq llq, EncodedMessage event, int now) {
    ResendQueue queue = waiting[llq.transmissions];
    llq.resendAt = now + WAIT_MILLIS[llq.transmissions++];
    if (queue.first() == null) {
      resendAlarm.setWithin(context.nanosUntil(llq.resendAt));
    }
    queue.add(llq);
    recent[recentSlot(llq.id)] = llq;
    if (!llq.isStalled()) {
      event.sendEvent(llq);
      if (ClientLog.isOn()) {
        context.log(
            llq,
            (llq.transmissions == 1 ? "LLQ event sent" : "LLQ event sent again")
                + ", which leaves "
                + ClientLog.records(event.result.held.size()));
      }
    }
  }

  /** The LLQ with this ID, if it is among those that were last sent an event. */
  @Nullable Llq recentlySent(long id) {
    Llq llq = recent[recentSlot(id)];
    return llq != null && llq.id == id ? llq : null;
  }

  private static int recentSlot(long id) {
    return (int) id & (RECENT_SLOTS - 1);
  }

  /** Returns false if no such event is in flight. */
  boolean acknowledged(Llq llq, int messageId) {
    EncodedMessage event = llq.inFlight;
    if (event == null || llq.messageId != messageId) {
      return false;
    }
    forget(llq);
    llq.view = event.result;
    llq.hasAcknowledged = true;
    if (llq.view != llq.subscribers.current) {
      catchUp(llq, context.nowMillis());
    }
    return true;
  }

  /**
   * Sends the event in flight as if for the first time, because a client that was still waiting for
   * its ACK has ignored it. With none in flight, sends the next event.
   */
  void restart(Llq llq, int now) {
    EncodedMessage event = llq.inFlight;
    if (event == null) {
      catchUp(llq, now);
    } else {
      forget(llq);
      llq.inFlight = event;
      resends.increment();
      transmit(llq, event, now);
    }
  }

  void forget(Llq llq) {
    if (llq.inFlight != null) {
      waiting[llq.transmissions - 1].remove(llq);
      if (recent[recentSlot(llq.id)] == llq) {
        recent[recentSlot(llq.id)] = null;
      }
      llq.inFlight = null;
      llq.transmissions = 0;
    }
  }

  private void resendOverdue() {
    int now = context.nowMillis();
    for (ResendQueue queue : waiting) {
      Llq llq = queue.first();
      for (int budget = SENDS_PER_TURN;
          budget > 0 && llq != null && llq.resendAt - now <= 0;
          budget--) {
        if (llq.transmissions == WAIT_MILLIS.length || llq.isExpired(now)) {
          onUnreachable.accept(llq);
        } else if (llq.isSocketFull()) {
          resendAlarm.setWithin(FULL_SOCKET_RETRY.toNanos());
          return;
        } else {
          queue.remove(llq);
          resends.increment();
          transmit(llq, Objects.requireNonNull(llq.inFlight), now);
        }
        llq = queue.first();
      }
      if (llq != null) {
        resendAlarm.setWithin(context.nanosUntil(llq.resendAt));
      }
    }
  }
}
