package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.testkit.AppleClientCache;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.xbill.DNS.Rcode;

/**
 * A DNS Push session with several questions, which reconnects and may stop reading. As Apple's
 * older client it keeps its cache between sessions, and cannot recover from a reset or a refusal.
 */
final class SimulatedPushClient implements SimulatedClient {
  /** Small, so that a few changes fill it. */
  private static final int RECEIVE_BUFFER = 256;

  /** Replies, and the headers of the update that crosses the limit. */
  private static final int BACKLOG_SLACK = 512;

  private static final long RETRY = 5 * SimulationContext.SECOND;
  private static final long KEEPALIVE = 600 * SimulationContext.SECOND;

  /** Longer than the gateway lets a conforming client be inactive. */
  private static final long IDLE = 65 * SimulationContext.SECOND;

  /** Apple's source says a second after a close, and a build for Linux took a minute. */
  private static final List<Long> APPLE_RECONNECTS =
      List.of(SimulationContext.SECOND, 60 * SimulationContext.SECOND);

  private static final TlsPeer GATEWAY = new TlsPeer(VirtualGateway.CERTIFICATE_NAME, null);

  private final Participants scene;
  private final SimulationContext world;
  private final GatewayNode node;
  private final List<Question> questions;
  private final String address;
  private final String name;
  private final boolean apple;
  private final VirtualHost host;
  private final Map<Question, SubscriberChecker> listeners = new LinkedHashMap<>();
  private final AppleClientCache cache;
  private PushClientModel session;
  private int gatewayCrashes;
  private int crashesAtConnect;
  private long reconnectAt;
  private boolean cutOff;

  /** Whether the session has always been read and reachable. */
  private boolean undisturbed;

  private boolean joined;
  private boolean reading = true;
  private long triedAt;
  private long keptAliveAt;

  SimulatedPushClient(
      Participants scene,
      GatewayNode node,
      List<Question> questions,
      String address,
      boolean apple) {
    this.scene = scene;
    this.node = node;
    this.questions = questions;
    this.address = address;
    this.apple = apple;
    name = (apple ? "Apple's Push client " : "Push client ") + address;
    world = scene.world();
    host = world.net.host(address);
    world.net.setReceiveBuffer(address, RECEIVE_BUFFER);
    cache = apple ? new AppleClientCache(host.loop()::nowNanos) : null;
    node.onStop(stop -> gatewayCrashes += stop.crash() ? 1 : 0);
  }

  @Override
  public GatewayNode node() {
    return node;
  }

  @Override
  public List<Question> questions() {
    return joined ? questions : List.of();
  }

  @Override
  public void join() {
    joined = true;
  }

  /** A polite client unsubscribes, and leaves it to the gateway to end the idle session. */
  @Override
  public void leave(boolean politely) {
    world.note(() -> name + " leaves");
    if (session != null && politely) {
      questions.forEach(session::unsubscribe);
      session.onChange(change -> {});
      if (apple) {
        closeWhenIdle(session, crashesAtConnect);
      }
    } else if (session != null) {
      session.stream().abort();
    }
    session = null;
    joined = false;
  }

  /** The gateway leaves the idle session of Apple's client open. */
  private void closeWhenIdle(PushClientModel idle, int crashesBefore) {
    world.after(
        IDLE,
        () -> {
          verifyNotStranded(idle, crashesBefore);
          idle.stream().close();
        });
  }

  /** A gateway that crashes has no say in how its connections end. */
  private void verifyNotStranded(PushClientModel model, int crashesBefore) {
    world.verify(
        Check.CONDUCT,
        !model.isStranded() || gatewayCrashes > crashesBefore,
        () -> name + " is reset, and never recovers");
  }

  private void verifyStillServed() {
    verifyNotStranded(session, crashesAtConnect);
    if (session.polls()) {
      world.verify(
          Check.CONDUCT,
          questions.stream().anyMatch(node::wasDeclined),
          () -> name + " is refused though no upstream declined, and polls from now on");
      // The device restarts, so that its view can be checked again.
      session.stream().close();
    }
    List<DnsRecord> agedOut = cache.takeAgedOut();
    world.verify(
        Check.CONDUCT,
        agedOut.isEmpty() || !undisturbed || session.closeReason() != null,
        () -> name + " lets " + agedOut + " age out");
  }

  @Override
  public void setCutOff(boolean cutOff) {
    this.cutOff = cutOff;
    undisturbed = false;
    world.net.setIsolated(address, cutOff);
  }

  /** What waits for a client that reads again must not have grown with the changes meanwhile. */
  void setReading(boolean isReading) {
    PushClientModel stalled = session;
    if (stalled == null || reading == isReading) {
      return;
    }
    world.note(() -> name + (isReading ? " reads again" : " stops reading"));
    reading = isReading;
    undisturbed = false;
    int before = stalled.received().size();
    stalled.stream().setReading(reading);
    if (reading) {
      world.after(
          0, () -> verifyBacklog(stalled.received().subList(before, stalled.received().size())));
    }
  }

  private void verifyBacklog(List<byte[]> backlog) {
    int bytes = backlog.stream().mapToInt(message -> message.length).sum();
    int largestUpdate = 2 * questions.stream().mapToInt(scene.truth()::peakBytes).sum();
    world.verify(
        Check.ISOLATION,
        bytes <= RECEIVE_BUFFER + largestUpdate + BACKLOG_SLACK,
        () -> bytes + " bytes were queued for " + name);
  }

  @Override
  public void tick() {
    if (session != null) {
      world.verify(
          Check.CONDUCT, session.violations().isEmpty(), () -> name + ": " + session.violations());
      if (apple) {
        verifyStillServed();
      }
      if (session.retryDelay() != null) {
        reconnectAt = world.now() + session.retryDelay().toMillis();
      } else if (apple && session.closeReason() != null) {
        reconnectAt = world.now() + world.oneOf(APPLE_RECONNECTS);
      }
      if (session.closeReason() != null || session.retryDelay() != null) {
        session.stream().close();
        session = null;
      }
    }
    if (joined && session == null) {
      if (!apple || world.now() >= reconnectAt) {
        connect();
      }
    } else if (joined && reading && world.now() - triedAt >= RETRY) {
      questions.stream().filter(this::isRefused).forEach(this::subscribe);
      if (!apple && world.now() - keptAliveAt >= KEEPALIVE) {
        keptAliveAt = world.now();
        session.keepalive(15_000, 3_600_000);
      }
    }
  }

  private boolean isRefused(Question question) {
    Integer rcode = session.rcode(question);
    return rcode != null && rcode != Rcode.NOERROR;
  }

  private void connect() {
    world.note(() -> name + " connects");
    session =
        new PushClientModel(
            host, VirtualNet.endpoint(node.address, VirtualGateway.TLS_PORT), GATEWAY, cache);
    crashesAtConnect = gatewayCrashes;
    undisturbed = !cutOff;
    if (apple) {
      cache.disconnected();
    }
    session.onChange(this::changed);
    reading = true;
    questions.forEach(this::subscribe);
  }

  private void subscribe(Question question) {
    triedAt = world.now();
    listeners.put(question, new SubscriberChecker(scene, node, question, name));
    session.subscribe(question);
  }

  private void changed(DnsRecord change) {
    world.absorb(change.rdata());
    world.note(() -> name + " gets " + change.name() + " " + FaultyNetwork.brief(List.of(change)));
    listeners.forEach(
        (question, listener) -> {
          if (question.isAnsweredBy(change)) {
            listener.published(change, !change.isRemove());
          }
        });
  }

  @Override
  public String complaint(long calmSince) {
    for (Question question : questions) {
      if (session == null
          || session.closeReason() != null
          || !Objects.equals(session.rcode(question), Rcode.NOERROR)) {
        return name + " is not subscribed to " + question;
      }
      List<DnsRecord> view = session.view(question);
      List<DnsRecord> actual =
          scene.truth().zone.records(question).stream()
              .filter(record -> !apple || record.type() == question.type())
              .toList();
      if (!scene.topology().differences(view, actual).isEmpty()) {
        return name + " holds " + FaultyNetwork.brief(view) + " for " + FaultyNetwork.brief(actual);
      }
    }
    return null;
  }
}
