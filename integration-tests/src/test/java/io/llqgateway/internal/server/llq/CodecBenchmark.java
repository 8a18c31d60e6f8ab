package io.llqgateway.internal.server.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.answers.cache.AliasChain;
import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.LlqScanner;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.dns.dso.PushCodec;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.ScriptedUpstreams;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.query.AdvertisedPorts;
import io.llqgateway.internal.server.query.Forwarder;
import io.llqgateway.internal.server.query.QueryServer;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.xbill.DNS.Type;

/** The work on one message, without sockets. It is in this package to reach the event encoder. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.NANOSECONDS)
public class CodecBenchmark {
  private final Question question = Question.of("_ipp._tcp.office.example", Type.PTR);
  private final DnsRecord printer = instance("hall");
  private final List<DnsRecord> changes =
      List.of(instance("attic").withTtl(DnsRecord.TTL_REMOVE), printer);
  private final IpEndpoint client = VirtualNet.endpoint("127.0.0.9", 4000);
  private final byte[] request = llqMessage(LlqOption.SETUP);
  private final byte[] acknowledgement = llqMessage(LlqOption.EVENT);
  private final byte[] push = PushCodec.encode(changes).get(0);
  private final byte[] query = DnsMessage.of(1, Header.RD, question, null).toBytes();
  private final Sink sink = new Sink();
  private QueryServer queries;

  private final class Sink implements ReplyPath {
    long bytes;

    @Override
    public void send(IpEndpoint to, byte[] message, int length) {
      bytes += length;
    }

    @Override
    public IpEndpoint local() {
      return client;
    }

    @Override
    public boolean isWritable() {
      return true;
    }
  }

  private DnsRecord instance(String label) {
    return DnsRecord.pointing(question.name(), Type.PTR, 120, question.name().prepend(label));
  }

  private byte[] llqMessage(int opcode) {
    Edns edns = Edns.of(Edns.SAFE_PAYLOAD, List.of(LlqOption.of(opcode, 1, 3600).toEdnsOption()));
    return DnsMessage.of(1, 0, question, edns).toBytes();
  }

  @Setup
  public void holdTheAnswer() {
    Loop loop = new VirtualTime(1).newLoop();
    Settings settings = Settings.defaults();
    GatewayContext context =
        GatewayContext.of(() -> settings, loop, new SimpleMeterRegistry(), 1024);
    AnswerStore store = new AnswerStore(context, loop);
    AliasChain reply =
        new AliasChain(DnsMessage.of(0, Header.AA, question, null).withAnswers(List.of(printer)));
    store.put(
        new AnswerKey(question, false, false, AnswerKey.Scope.ROUTE),
        reply,
        EncodedResponse.of(EncodedResponse.Origin.CACHE, reply, loop),
        store.version());
    ScriptedUpstreams upstreams = new ScriptedUpstreams(loop);
    Forwarder forwarder =
        new Forwarder(loop, context, upstreams, store, null, () -> new AdvertisedPorts(5352, 853));
    queries = new QueryServer(loop, context, store, forwarder, upstreams);
    assertThat(answerCachedQuery()).isGreaterThan(query.length);
  }

  @Benchmark
  public DnsMessage parseSetupRequest() throws MalformedMessageException {
    return DnsMessage.parse(request);
  }

  @Benchmark
  public int scanAcknowledgement() {
    return LlqScanner.find(acknowledgement, acknowledgement.length);
  }

  @Benchmark
  public byte[] encodeEvent() {
    PacketWriter packet =
        new PacketWriter(
            0,
            Header.QR,
            List.of(question),
            List.of(LlqOption.of(LlqOption.EVENT, 0, 0)),
            Edns.SAFE_PAYLOAD);
    packet.addAnswers(0, changes);
    return packet.finish();
  }

  @Benchmark
  public List<byte[]> encodePush() {
    return PushCodec.encode(changes);
  }

  @Benchmark
  public List<DnsRecord> decodePush() throws MalformedMessageException {
    return PushCodec.decode(DsoMessage.parse(push).primary(), push.length);
  }

  @Benchmark
  public long answerCachedQuery() {
    queries.answerQuickly(sink, client, query, query.length);
    return sink.bytes;
  }
}
