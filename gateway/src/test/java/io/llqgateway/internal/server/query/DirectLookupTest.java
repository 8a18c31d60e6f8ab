package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.FeedHub;
import io.llqgateway.internal.answers.feed.Standing;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.Garbage;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualRig;
import io.llqgateway.internal.testkit.Zone;
import io.llqgateway.internal.upstream.Router;
import io.llqgateway.internal.upstream.UpstreamFiles;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Misses on two serving loops, with a real router and a core loop that a test can hold up. */
class DirectLookupTest extends VirtualRig {
  private static final Question HOST = Question.of("host.example.test", Type.A);
  private static final DnsRecord OLD = Records.of("host.example.test", Type.A, "192.0.2.1");
  private static final DnsRecord NEW = Records.of("host.example.test", Type.A, "192.0.2.2");
  private static final ZoneChange CHANGE =
      new ZoneChange(HOST.name().parent(), Set.of(HOST.name()), Set.of());
  private static final String PRIMARY = "example.test=dns://10.0.0.1";
  private static final long DELAY_MILLIS = 10;
  private static final int STEPS = 16;

  private final Zone zone = new Zone("example.test").add(OLD);
  private final AuthoritativeServer primary = new AuthoritativeServer(net, "10.0.0.1", zone);
  private final VirtualHost host = net.host("10.0.0.100");
  private final HeldLoop core = new HeldLoop();
  private final MeterRegistry meters = new SimpleMeterRegistry();
  private final List<QueryServer> servers = new ArrayList<>();
  private final List<Question> asked = new ArrayList<>();
  private Settings settings = Settings.defaults().with(Options.UPSTREAM, PRIMARY);
  private AnswerStore store;
  private Router router;
  private Forwarder forwarder;

  /**
   * While held, it runs no task. Each reading of its clock is a point at which its thread could
   * run.
   */
  private final class HeldLoop implements Loop {
    private final List<Runnable> waiting = new ArrayList<>();
    boolean held;
    int readingsUntilRelease = -1;

    void release() {
      held = false;
      readingsUntilRelease = -1;
      List<Runnable> tasks = List.copyOf(waiting);
      waiting.clear();
      tasks.forEach(Runnable::run);
    }

    @Override
    public long nowNanos() {
      if (readingsUntilRelease >= 0 && readingsUntilRelease-- == 0) {
        release();
      }
      return host.loop().nowNanos();
    }

    @Override
    public long wallMillis() {
      return host.loop().wallMillis();
    }

    @Override
    public void execute(Runnable task) {
      host.loop().execute(held ? () -> runOrKeep(task) : task);
    }

    private void runOrKeep(Runnable task) {
      if (held) {
        waiting.add(task);
      } else {
        task.run();
      }
    }

    @Override
    public Cancellable schedule(long delayNanos, Runnable task) {
      return host.loop().schedule(delayNanos, task);
    }

    @Override
    public RandomGenerator random() {
      return time.random();
    }
  }

  private record Client(List<DnsMessage> replies) implements ReplyPath {
    @Override
    public void send(IpEndpoint to, byte[] message, int length) {
      replies.add(Zone.parse(Arrays.copyOf(message, length)));
    }

    @Override
    public IpEndpoint local() {
      return VirtualNet.endpoint("127.0.0.1", 53);
    }

    @Override
    public boolean isWritable() {
      return true;
    }

    DnsMessage reply() {
      assertThat(replies).hasSize(1);
      return replies.get(0);
    }
  }

  private void start() {
    net.setWeather((from, to, message) -> List.of(TimeUnit.MILLISECONDS.toNanos(DELAY_MILLIS)));
    primary.logTo(asked::add);
    GatewayContext context = GatewayContext.of(() -> settings, core, meters, 16);
    Network network = host.on(core);
    router = new Router(network, new DnsClient(network), context, () -> UpstreamFiles.NONE);
    store = new AnswerStore(context, core);
    FeedHub feeds = new FeedHub(core, context, router, router::coverage, store);
    forwarder =
        new Forwarder(core, context, router, store, feeds, () -> new AdvertisedPorts(53, 853));
    for (int i = 0; i < 2; i++) {
      servers.add(new QueryServer(time.newLoop(), context, store, forwarder, router));
    }
    time.settle();
    answer(Question.of("absent.example.test", Type.A));
  }

  private Client ask(int loop, Question question) {
    Client client = new Client(new ArrayList<>());
    DnsMessage query = DnsMessage.query(Header.RD, question);
    servers
        .get(loop)
        .handle(client, VirtualNet.endpoint("127.0.0.9", 4000), query, query.toBytes());
    time.settle();
    return client;
  }

  private DnsMessage answer(Question question) {
    Client client = ask(1, question);
    seconds(2);
    return client.reply();
  }

  /** Holds the core loop, and returns when the old record is on its way back. */
  private Client askJustBeforeAChange() {
    core.held = true;
    Client client = ask(0, HOST);
    time.advanceMillis(DELAY_MILLIS + 1);
    primary.load(withoutNewSerial(OLD, NEW));
    return client;
  }

  private Zone withoutNewSerial(DnsRecord removed, DnsRecord added) {
    int serial = zone.serial();
    zone.remove(removed).add(added).setSerial(serial);
    return zone;
  }

  /** Lets the core loop run at the given step of handling the reply, or after the last step. */
  private void releaseAtStep(int step) {
    time.settle();
    core.readingsUntilRelease = step;
    time.advanceMillis(DELAY_MILLIS);
    assertThat(core.held || step < STEPS - 1).as("no step is left out").isTrue();
    core.release();
    time.advanceMillis(200);
  }

  static IntStream steps() {
    return IntStream.range(0, STEPS);
  }

  private double pending() {
    return meters.get("llq.gateway.forwards.pending").gauge().value();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aRequestThatTheCoreLoopHasAnsweredIsFreeAtOnce(boolean fails) {
    start();
    zone.failWith(fails ? Rcode.SERVFAIL : Rcode.NOERROR);
    Client client = ask(0, Question.of("host.example.test", Type.SOA));
    time.advanceMillis(500);
    assertThat(client.replies).hasSize(1);
    WeakReference<Client> reference = new WeakReference<>(client);
    client = null;
    assertThat(Garbage.isCollected(reference)).isTrue();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aPlainMissNeedsNoCoreLoopWhichCountsItLater(boolean resolver) {
    if (resolver) {
      settings = Settings.defaults().with(Options.RESOLVER, "10.0.0.1");
    }
    start();
    long replies = router.status().get(0).traffic().replies();
    core.held = true;
    Client client = ask(0, HOST);
    time.advanceMillis(2 * DELAY_MILLIS);

    assertThat(client.reply().answers()).containsExactly(OLD);
    assertThat(ask(1, HOST).reply().answers()).containsExactly(OLD);
    assertThat(pending()).isZero();
    assertThat(router.status().get(0).traffic().replies()).isEqualTo(replies);
    core.release();
    time.advance(Duration.ofMillis(3));
    assertThat(router.status().get(0).traffic().replies()).isEqualTo(replies + 1);
  }

  @Test
  void itsReplyKeepsTheZoneFollowedForItsTtl() {
    primary.load(zone.remove(OLD).add(OLD.withTtl(3600)));
    start();
    answer(HOST);
    seconds(3000);
    primary.publish(zone.remove(OLD).add(NEW));
    seconds(30);

    assertThat(answer(HOST).answers()).containsExactly(NEW);
  }

  @ParameterizedTest
  @MethodSource("steps")
  void aChangeAtAnyStepHidesTheReply(int step) {
    start();
    Client first = askJustBeforeAChange();
    core.execute(() -> store.evict(CHANGE));
    releaseAtStep(step);

    assertThat(first.replies).hasSize(1);
    assertThat(answer(HOST).answers()).containsExactly(NEW);
    assertThat(pending()).isZero();
  }

  @ParameterizedTest
  @MethodSource("steps")
  void aFeedThatBeginsAtAnyStepHidesTheReply(int step) {
    start();
    Client first = askJustBeforeAChange();
    core.execute(() -> store.publish(HOST, new AnswerSet(1, RecordSet.of(NEW), 0), Standing.FRESH));
    releaseAtStep(step);

    assertThat(first.replies).hasSize(1);
    assertThat(answer(HOST).answers()).containsExactly(NEW);
  }

  @ParameterizedTest
  @MethodSource("steps")
  void firstAnswersAtAnyStepDoNotUndoAReplyThatWasSent(int step) {
    start();
    store.opening(HOST);
    core.held = true;
    Client first = ask(0, HOST);
    core.execute(() -> store.publish(HOST, new AnswerSet(1, RecordSet.of(NEW), 0), Standing.FRESH));
    time.advanceMillis(DELAY_MILLIS + 1);
    releaseAtStep(step);
    time.advance(Lookup.MAX_HOLD);

    boolean gotReply = first.reply().answers().contains(OLD);
    assertThat(gotReply && store.feed(HOST).mayAnswerAlone()).isFalse();
    assertThat(gotReply || step < STEPS - 1).as("the last step follows the reply").isTrue();
  }

  @ParameterizedTest
  @MethodSource("steps")
  void aReloadAtAnyStepHidesTheReply(int step) {
    new AuthoritativeServer(net, "10.0.0.2", new Zone("example.test").add(NEW));
    start();
    core.held = true;
    Client first = ask(0, HOST);
    time.advanceMillis(DELAY_MILLIS + 1);
    core.execute(
        () -> {
          settings = settings.with(Options.UPSTREAM, "example.test=dns://10.0.0.2");
          router.reconfigure();
          forwarder.reconfigure();
        });
    releaseAtStep(step);

    assertThat(answer(HOST).answers()).containsExactly(NEW);
    assertThat(first.replies).hasSize(1);
  }

  @ParameterizedTest
  @MethodSource("steps")
  void aSecondClientAtAnyStepSharesTheQuery(int step) {
    start();
    core.held = true;
    Client first = ask(0, HOST);
    Client second = ask(1, HOST);
    time.advanceMillis(DELAY_MILLIS + 1);
    releaseAtStep(step);

    assertThat(first.reply().answers()).containsExactly(OLD);
    assertThat(second.reply().answers()).containsExactly(OLD);
    assertThat(asked).containsOnlyOnce(HOST);
    assertThat(pending()).isZero();
  }

  @ParameterizedTest
  @MethodSource("steps")
  void aClientThatAsksAfterAChangeNeverGetsTheReplyFromBefore(int step) {
    start();
    Client first = askJustBeforeAChange();
    store.evict(CHANGE);
    Client second = ask(1, HOST);
    releaseAtStep(step);

    assertThat(first.reply().answers()).containsExactly(NEW);
    assertThat(second.reply().answers()).containsExactly(NEW);
  }

  @Test
  void aLaggingReplyAfterATransferIsJudged() {
    start();
    primary.publish(zone.remove(OLD).add(NEW));
    seconds(10);
    primary.setFault(
        reply -> reply.questions().contains(HOST) ? reply.withAnswers(List.of(OLD)) : reply);
    answer(Question.of("other.example.test", Type.A));

    assertThat(answer(HOST).answers())
        .singleElement()
        .extracting(DnsRecord::ttl)
        .isEqualTo(Lookup.SHORT_TTL);
  }

  @Test
  void aReplyOfAServerWhoseSerialHasGoneBackIsJudged() {
    zone.setSerial(100);
    primary.load(zone);
    start();
    zone.setSerial(50);
    primary.load(zone);
    seconds(7);

    assertThat(answer(HOST).answers())
        .singleElement()
        .extracting(DnsRecord::ttl)
        .isEqualTo(Lookup.SHORT_TTL);
  }

  @Test
  void aStaleAnswerComesOnTimeAndTheFailureIsRemembered() {
    settings = Settings.defaults().with(Options.RESOLVER, "10.0.0.1");
    start();
    answer(HOST);
    seconds(Records.TTL);
    primary.setFault(reply -> reply.questions().contains(HOST) ? null : reply);
    Client client = ask(0, HOST);
    time.advance(Lookup.STALE_AFTER.minusMillis(1));
    assertThat(client.replies).isEmpty();
    time.advanceMillis(1);
    assertThat(client.reply().isStale()).isTrue();

    seconds(3);
    double forwards = meters.get("llq.gateway.forwards").counter().count();
    assertThat(ask(0, HOST).reply().isStale()).isTrue();
    assertThat(meters.get("llq.gateway.forwards").counter().count()).isEqualTo(forwards);
  }

  @Test
  void theNextServerIsAskedWithoutTheCoreLoop() {
    new AuthoritativeServer(net, "10.0.0.2", new Zone("example.test").add(NEW));
    settings = Settings.defaults().with(Options.RESOLVER, "10.0.0.1", "10.0.0.2");
    start();
    net.setIsolated("10.0.0.1", true);
    core.held = true;
    Client client = ask(0, HOST);
    time.advanceMillis(1000 + 2 * DELAY_MILLIS);

    assertThat(client.reply().answers()).containsExactly(NEW);
  }

  @Test
  void beyondItsLimitAServingLoopLeavesLookupsToTheCoreLoop() {
    start();
    core.held = true;
    asked.clear();
    List<Client> clients =
        IntStream.rangeClosed(0, DirectLookup.MAX_RUNNING)
            .mapToObj(i -> ask(i % 2, Question.of("h" + i + ".example.test", Type.A)))
            .toList();
    time.advanceMillis(DELAY_MILLIS);
    assertThat(asked).hasSize(DirectLookup.MAX_RUNNING);

    core.release();
    seconds(1);
    assertThat(clients).allMatch(client -> client.reply().rcode() == Rcode.NXDOMAIN);
  }

  @Test
  void closingTheRouterClosesTheServingLoopsSockets() {
    start();
    ask(0, HOST);
    router.close();
    time.settle();

    assertThat(host.openSockets()).isZero();
  }
}
