package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.feed.FeedHandle;
import io.llqgateway.internal.answers.feed.FeedHub;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.ScriptedUpstreams;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualRig;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** A query server on virtual time, with one client's socket and connection. */
abstract class QueryRig extends VirtualRig {
  static final IpEndpoint CLIENT = VirtualNet.endpoint("127.0.0.9", 4000);
  static final Question HOST = Question.of("host.test", Type.A);
  static final DnsRecord OLD = Records.of("host.test", Type.A, "192.0.2.1");
  static final DnsRecord NEW = Records.of("host.test", Type.A, "192.0.2.2");
  static final DnsRecord ALIAS = Records.of("alias.test", Type.CNAME, "host.test.");
  static final DnsRecord SOA = Records.of("test", Type.SOA, "ns.test. admin.test. 1 1 1 1 30");

  final Loop loop = time.newLoop();
  final AtomicReference<Settings> settings = new AtomicReference<>(Settings.defaults());
  final GatewayContext context =
      GatewayContext.of(settings::get, loop, new SimpleMeterRegistry(), 1024);
  final ScriptedUpstreams upstreams = new ScriptedUpstreams(loop);
  final AnswerStore store = new AnswerStore(context, loop);
  AdvertisedPorts ports = new AdvertisedPorts(5352, 853);
  final FeedHub feeds = new FeedHub(loop, context, upstreams, upstreams::coverage, store);
  final Forwarder forwarder = new Forwarder(loop, context, upstreams, store, feeds, () -> ports);
  final QueryServer server = new QueryServer(loop, context, store, forwarder, upstreams);
  final List<byte[]> sent = new ArrayList<>();
  final Wire wire = new Wire();
  ReplyPath path = wire;
  IpEndpoint client = CLIENT;
  private final Map<Question, FeedHandle> subscriptions = new HashMap<>();

  /** Both kinds of transport, which note what is done with them. */
  final class Wire implements ReplyPath, MessageStream {
    boolean reading = true;
    boolean closed;
    boolean aborted;

    @Override
    public void send(IpEndpoint to, byte[] message, int length) {
      send(Arrays.copyOf(message, length));
    }

    @Override
    public void send(byte[] message) {
      sent.add(message);
    }

    @Override
    public IpEndpoint local() {
      return VirtualNet.endpoint("127.0.0.1", 5352);
    }

    @Override
    public boolean isWritable() {
      return true;
    }

    @Override
    public void setReading(boolean nowReading) {
      reading = nowReading;
    }

    @Override
    public void close() {
      closed = true;
    }

    @Override
    public void abort() {
      aborted = true;
    }
  }

  Connection connect(boolean tls) {
    Connection connection = new Connection(loop, context, wire, client, wire.local(), tls);
    path = connection;
    return connection;
  }

  void set(Option<?> option, String... texts) {
    settings.set(settings.get().with(option, texts));
  }

  static DnsMessage query(Question question, EdnsOption... options) {
    return DnsMessage.of(7, Header.RD, question, Edns.of(4096, List.of(options)));
  }

  static DnsMessage withDo(Question question) {
    return query(question).withEdns(new Edns(4096, 0, 0, true, List.of()));
  }

  void ask(Question question) {
    ask(query(question));
  }

  void ask(DnsMessage request) {
    ask(request.toBytes());
  }

  void ask(byte[] request) {
    server.handle(path, client, parse(request), request);
    time.settle();
  }

  /** Answers the oldest forwarded query. */
  void serve(DnsRecord... answers) {
    serve(Header.AA, List.of(answers), List.of(), List.of());
  }

  void serve(
      int flags,
      List<DnsRecord> answers,
      List<DnsRecord> authority,
      List<DnsRecord> additional,
      EdnsOption... options) {
    ScriptedUpstreams.Forwarded held = upstreams.forwarded.remove();
    held.callback()
        .answered(
            new DnsMessage(
                1,
                Header.QR | flags,
                held.query().questions(),
                answers,
                authority,
                additional,
                Edns.of(1232, List.of(options))));
    time.settle();
  }

  /** The questions that are waiting at the upstream. */
  List<Question> forwarded() {
    return upstreams.forwarded.stream().map(held -> held.query().questions().get(0)).toList();
  }

  /** Gives the question a feed, and has the reply to a first query agree with it. */
  void publishAndServe(Question question, DnsRecord... records) {
    publish(question, records);
    ask(question);
    if (!upstreams.forwarded.isEmpty()) {
      serve(records);
    }
    sent.clear();
  }

  /** Cancels the subscription, and waits until its feed has closed. */
  void unsubscribe(Question question) {
    subscriptions.remove(question).close();
    time.advance(context.get(Options.LINGER).plusMillis(1));
  }

  void deny() {
    serve(Header.AA | Rcode.NXDOMAIN, List.of(), List.of(SOA), List.of());
  }

  void failUpstream() {
    upstreams.forwarded.remove().callback().failed("no answer");
    time.settle();
  }

  /** Subscribes to the question if need be, and has its source report the records. */
  void publish(Question question, DnsRecord... records) {
    upstreams.set(question, List.of(records));
    subscriptions.computeIfAbsent(question, key -> feeds.follow(key, loop, answers -> {}));
    time.advanceMillis(0);
    time.settle();
  }

  byte[] lastBytes() {
    return sent.get(sent.size() - 1);
  }

  DnsMessage last() {
    return parse(lastBytes());
  }

  int lastError() {
    return Bytes.u16(last().option(EdnsOption.EXTENDED_ERROR).data(), 0);
  }

  static DnsRecord[] addresses(int count) {
    return IntStream.range(0, count)
        .mapToObj(i -> Records.of("host.test", Type.A, "10.0." + i / 256 + "." + i % 256))
        .toArray(DnsRecord[]::new);
  }

  static DnsMessage parse(byte[] message) {
    try {
      return DnsMessage.parse(message);
    } catch (MalformedMessageException e) {
      throw new AssertionError(e);
    }
  }
}
