package io.llqgateway.internal.exchange;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.LinkedMembers;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.EnumMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Sends requests by priority and then in order, within a window and a rate. Its users keep it
 * bounded by holding a fixed number of requests for each question.
 *
 * <p>A place that becomes free is filled in a later task of the loop, so that cancelling many
 * requests does not send those that are cancelled next.
 */
public class RequestQueue {
  /** As a rate: only the window holds requests back. */
  public static final int UNPACED = Integer.MAX_VALUE;

  private static final int TICKS_PER_SECOND = 100;
  private static final Duration TICK = Duration.ofSeconds(1).dividedBy(TICKS_PER_SECOND);

  /** Earlier ones go first. */
  public enum Priority {
    /** Finishes something that has begun, or checks records that may be wrong. */
    URGENT,
    SETUP,
    ROUTINE
  }

  private final Loop loop;
  private final int window;
  private final int maxOutstanding;
  private final int perTick;
  private final Cooldown tick;
  private final Alarm sendAlarm;
  private final Map<Priority, LinkedMembers<Entry>> waiting = new EnumMap<>(Priority.class);
  private int waitingCount;
  private int inWindow;
  private int outstanding;
  private int sentThisTick;
  private boolean stopped;

  public RequestQueue(Loop loop, int window) {
    this(loop, window, window, UNPACED);
  }

  /** {@code maxOutstanding} also counts the requests that have {@link Entry#leaveWindow left}. */
  public RequestQueue(Loop loop, int window, int maxOutstanding, int perSecond) {
    this.loop = loop;
    this.window = window;
    this.maxOutstanding = maxOutstanding;
    perTick = Math.max(1, perSecond / TICKS_PER_SECOND);
    tick = new Cooldown(loop, TICK);
    sendAlarm = new Alarm(loop, this::sendWaiting);
  }

  /** Sends nothing more. */
  public void stop() {
    stopped = true;
    sendAlarm.cancel();
  }

  /** Ends each request that is waiting now, unsent, and calls its {@link Entry#failed}. */
  public void failWaiting(String reason) {
    for (Entry entry :
        waiting.values().stream().flatMap(queue -> queue.toList().stream()).toList()) {
      // One callback may cancel another request.
      if (entry.queuedAs != null) {
        entry.cancel();
        entry.failed(reason);
      }
    }
  }

  private void sendWaiting() {
    if (tick.tryStart()) {
      sentThisTick = 0;
    }
    for (LinkedMembers<Entry> queue : waiting.values()) {
      while (!stopped && inWindow < window && outstanding < maxOutstanding && queue.size() > 0) {
        if (sentThisTick >= perTick) {
          sendAlarm.setWithin(tick.remainingNanos());
          return;
        }
        Objects.requireNonNull(queue.first()).start();
      }
    }
  }

  private void sendLater() {
    if (!stopped && waitingCount > 0) {
      sendAlarm.setWithin(0);
    }
  }

  /** One request, waiting or sent. It holds its place until {@link #cancel}, even after a reply. */
  public abstract class Entry extends LinkedMembers.Member<Entry> implements Cancellable {
    private @Nullable Priority queuedAs;
    private @Nullable Cancellable sent;
    private boolean holdsWindow;
    private long sentNanos;

    /** Sends the request, without ending it at once. The result is cancelled when it ends. */
    protected abstract Cancellable send();

    /** The request has got no reply. */
    public abstract void failed(String reason);

    /** Joins the queue, or moves up in it, and is sent at once if there is room. */
    public final void enqueue(Priority priority) {
      join(priority);
      sendWaiting();
    }

    /** Like {@link #enqueue}, but is sent no sooner than a later task of the loop. */
    public final void enqueueLater(Priority priority) {
      join(priority);
      sendLater();
    }

    /** Whether the request has been sent and has not ended. */
    public final boolean isSent() {
      return sent != null;
    }

    public final long sentNanos() {
      return sentNanos;
    }

    /** Makes room in the window while the request goes on. */
    public final void leaveWindow() {
      if (holdsWindow) {
        holdsWindow = false;
        inWindow--;
      }
      sendLater();
    }

    @Override
    public final void cancel() {
      leaveQueue();
      Cancellable request = sent;
      if (request != null) {
        sent = null;
        outstanding--;
        request.cancel();
        leaveWindow();
      }
    }

    private void join(Priority priority) {
      if (sent == null && (queuedAs == null || priority.compareTo(queuedAs) < 0)) {
        leaveQueue();
        queuedAs = priority;
        waiting.computeIfAbsent(priority, key -> new LinkedMembers<>()).add(this);
        waitingCount++;
      }
    }

    private void start() {
      leaveQueue();
      sentNanos = loop.nowNanos();
      holdsWindow = true;
      inWindow++;
      outstanding++;
      sentThisTick++;
      sent = send();
    }

    private void leaveQueue() {
      if (queuedAs != null) {
        Objects.requireNonNull(waiting.get(queuedAs)).remove(this);
        waitingCount--;
        queuedAs = null;
      }
    }
  }
}
