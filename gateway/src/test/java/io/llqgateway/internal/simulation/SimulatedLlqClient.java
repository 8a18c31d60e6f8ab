package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.server.llq.LlqClientModel;
import java.util.List;
import java.util.stream.Stream;

/** The client's side of one LLQ, whatever carries it. After a failure it starts over. */
abstract class SimulatedLlqClient extends LlqClientModel implements SimulatedClient {
  private static final int WISHED_LEASE = 7200;

  private static final List<Integer> RFC_WAITS = List.of(2000, 4000, 8000);
  private static final List<Integer> APPLE_SETUP_WAITS = List.of(2000, 2000, 2000);
  private static final List<Integer> APPLE_RESPONSE_WAITS = List.of(2000, 4000, 6000);

  private enum State {
    AWAY,
    PAUSED,
    SETTING_UP,
    RESPONDING,
    LIVE
  }

  final Participants scene;
  final SimulationContext world;
  final String name;

  long llqId;

  private final GatewayNode node;

  private final boolean apple;
  private State state = State.AWAY;
  private SubscriberChecker listener;
  private Cancellable timer = Cancellable.NONE;

  private DnsMessage lastEvent;

  /** The last event's changes if it was a copy of the one before, and otherwise none. */
  private List<DnsRecord> resent = List.of();

  private long expiresAt;
  private long confirmedAt;

  /**
   * @param apple use one message ID for every step, and so take a second challenge for the ACK;
   *     refresh at half the lease; treat NO-SUCH-LLQ as silence
   */
  SimulatedLlqClient(
      Participants scene, GatewayNode node, Question question, String name, boolean apple) {
    this.scene = scene;
    this.node = node;
    this.question = question;
    this.name = name;
    this.apple = apple;
    world = scene.world();
  }

  abstract void send(DnsMessage message, LlqOption option);

  /** A challenge has given the LLQ its ID. */
  abstract void challenged();

  /** The LLQ is over, or never began. */
  abstract void ended();

  /** Why it may be wrong about this record, or null. */
  abstract Excuse excuseFor(DnsRecord record);

  @Override
  public GatewayNode node() {
    return node;
  }

  @Override
  public List<Question> questions() {
    return state == State.AWAY ? List.of() : List.of(question);
  }

  boolean isLive() {
    return state == State.LIVE;
  }

  @Override
  public void join() {
    if (state == State.AWAY) {
      pause(world.between(0, 2000));
    }
  }

  @Override
  public void leave(boolean politely) {
    if (politely && state == State.LIVE) {
      request(LlqOption.of(LlqOption.REFRESH, llqId, 0));
    }
    end(State.AWAY);
  }

  @Override
  public void tick() {}

  /** Gives the LLQ up. Apple's client would wait 15 minutes, which only makes a run longer. */
  void startOver() {
    if (state != State.AWAY) {
      pause(world.between(1000, 8000));
    }
  }

  private void pause(long millis) {
    end(State.PAUSED);
    timer = world.after(millis, this::setUp);
  }

  private void end(State next) {
    world.note(() -> name + " is " + next);
    state = next;
    llqId = 0;
    timer.cancel();
    view.clear();
    ended();
  }

  private void setUp() {
    state = State.SETTING_UP;
    listener = new SubscriberChecker(scene, node, question, name);
    messageId = world.between(1, 0xffff);
    repeat(LlqOption.of(LlqOption.SETUP, 0, WISHED_LEASE), apple ? APPLE_SETUP_WAITS : RFC_WAITS);
  }

  private void repeat(LlqOption option, List<Integer> waits) {
    timer.cancel();
    if (waits.isEmpty()) {
      startOver();
    } else {
      request(option);
      timer = world.after(waits.get(0), () -> repeat(option, waits.subList(1, waits.size())));
    }
  }

  private void request(LlqOption option) {
    send(request(apple ? Header.RD : 0, List.of(question), List.of(option.toEdnsOption())), option);
  }

  private void nextStep() {
    messageId = apple ? messageId : (messageId + 1) & 0xffff;
  }

  private void granted(long leaseSeconds) {
    state = State.LIVE;
    confirmedAt = world.now();
    expiresAt = confirmedAt + leaseSeconds * SimulationContext.SECOND;
    nextStep();
    timer.cancel();
    timer = world.after(leaseSeconds * (apple ? world.between(500, 600) : 800), this::refresh);
  }

  private void refresh() {
    long left = expiresAt - world.now();
    if (left <= 0) {
      startOver();
    } else {
      request(LlqOption.of(LlqOption.REFRESH, llqId, WISHED_LEASE));
      timer = world.after(Math.max(700, left * 2 / (apple ? 3 : 6)), this::refresh);
    }
  }

  /** Takes a reply to a request. */
  void replied(DnsMessage reply, LlqOption option) {
    boolean handshake = state == State.SETTING_UP || state == State.RESPONDING;
    if (reply.id() != messageId
        || handshake != (option.opcode() == LlqOption.SETUP)
        || !(handshake || isLive())) {
      return;
    }
    if (option.error() != LlqOption.NO_ERROR) {
      if (handshake || !apple) {
        startOver();
      }
    } else if (state == State.SETTING_UP) {
      state = State.RESPONDING;
      llqId = option.id();
      challenged();
      nextStep();
      repeat(option, apple ? APPLE_RESPONSE_WAITS : RFC_WAITS);
    } else if (option.id() == llqId) {
      granted(option.leaseSeconds());
      reply.answers().forEach(record -> apply(record, true));
    }
  }

  /** Acknowledges an event and returns true, unless it is for another LLQ or ahead of the ACK. */
  boolean accepts(DnsMessage event, LlqOption option) {
    boolean accepted = isLive() && option.id() == llqId;
    if (accepted) {
      send(acknowledgement(event), option);
      resent = event.equals(lastEvent) ? event.answers() : List.of();
      lastEvent = event;
    }
    return accepted;
  }

  /** Returns whether the view changed. Only changes that arrived in order are checked. */
  boolean apply(DnsRecord change, boolean inTurn) {
    if (inTurn && !repeatsRespelling(change)) {
      listener.published(change, !change.isRemove());
    }
    return applyChange(change);
  }

  /**
   * One event may remove a record and add it again in another spelling. Its first copy was checked,
   * and a second does not say that the record has gone twice.
   */
  private boolean repeatsRespelling(DnsRecord change) {
    DnsRecord key = scene.truth().key(change);
    return change.isRemove()
        && resent.stream().anyMatch(add -> !add.isRemove() && scene.truth().key(add).equals(key));
  }

  @Override
  public String complaint(long calmSince) {
    if (!isLive() || confirmedAt < calmSince) {
      return name + " has no confirmed LLQ";
    }
    List<DnsRecord> wrong = wrongRecords().filter(record -> excuseFor(record) == null).toList();
    return wrong.isEmpty() ? null : name + " is wrong about " + FaultyNetwork.brief(wrong);
  }

  @Override
  public void countExcuses() {
    wrongRecords()
        .map(this::excuseFor)
        .distinct()
        .forEach(excuse -> world.excuse(Check.CONVERGENCE, excuse, () -> name + " stays wrong"));
  }

  private Stream<DnsRecord> wrongRecords() {
    return scene.topology().differences(view, scene.truth().zone.records(question)).stream();
  }
}
