package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.ScriptedUpstreams;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualRig;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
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
  final QueryServer server =
      new QueryServer(
          loop,
          context,
          store,
          new Forwarder(time.newLoop(), context, upstreams, store),
          upstreams,
          () -> ports);
  final List<byte[]> sent = new ArrayList<>();
  final Wire wire = new Wire();
  ReplyPath path = wire;
  IpEndpoint client = CLIENT;
  private long version;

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
      int flags, List<DnsRecord> answers, List<DnsRecord> authority, List<DnsRecord> additional) {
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
                null));
    time.settle();
  }

  void deny() {
    serve(Header.AA | Rcode.NXDOMAIN, List.of(), List.of(SOA), List.of());
  }

  void failUpstream() {
    upstreams.forwarded.remove().callback().failed("no answer");
    time.settle();
  }

  void publish(Question question, DnsRecord... records) {
    store.publish(question, new AnswerSet(++version, RecordSet.of(List.of(records)), 0), false);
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
