package io.llqgateway.internal.cli.demo;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.upstream.UpstreamReply;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.llqgateway.internal.upstream.Upstreams;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** The data of the demo's LLQ server: a zone whose printers come and go. */
final class PrinterZone implements Upstreams {
  static final DnsName APEX = DnsName.parse("demo.example");
  static final DnsName PRINTERS = APEX.prepend("_ipp._tcp");
  private static final DnsName HOST = APEX.prepend("print");
  private static final int TTL = 120;
  private static final int IPP_PORT = 631;
  private static final DnsRecord SOA =
      record(
          APEX,
          Type.SOA,
          new WireWriter()
              .bytes(HOST.wire())
              .bytes(HOST.wire())
              .i32(1)
              .i32(TTL)
              .i32(TTL)
              .i32(TTL)
              .i32(0));

  private final Loop loop;
  private final Map<Question, SourceListener> watches = new LinkedHashMap<>();
  private List<DnsRecord> records = recordsOf(List.of());

  PrinterZone(Loop loop) {
    this.loop = loop;
  }

  /** Any thread may call. */
  void publish(List<String> printers) {
    loop.execute(
        () -> {
          records = recordsOf(printers);
          List.copyOf(watches.keySet()).forEach(this::report);
        });
  }

  private static List<DnsRecord> recordsOf(List<String> printers) {
    List<DnsRecord> all = new ArrayList<>();
    all.add(SOA);
    all.add(record(HOST, Type.A, new WireWriter().bytes(new byte[] {(byte) 192, 0, 2, 1})));
    all.add(DnsRecord.pointing(APEX.prepend("_services._dns-sd._udp"), Type.PTR, TTL, PRINTERS));
    byte[] text = "txtvers=1".getBytes(StandardCharsets.UTF_8);
    for (String printer : printers) {
      DnsName name = PRINTERS.prepend(printer);
      all.add(DnsRecord.pointing(PRINTERS, Type.PTR, TTL, name));
      all.add(
          record(name, Type.SRV, new WireWriter().u16(0).u16(0).u16(IPP_PORT).bytes(HOST.wire())));
      all.add(record(name, Type.TXT, new WireWriter().u8(text.length).bytes(text)));
    }
    return all;
  }

  private static DnsRecord record(DnsName name, int type, WireWriter data) {
    return new DnsRecord(name, type, DClass.IN, TTL, data.toBytes());
  }

  private List<DnsRecord> answers(Question question) {
    return records.stream().filter(question::isAnsweredBy).toList();
  }

  private void report(Question question) {
    SourceListener listener = watches.get(question);
    if (listener != null) {
      listener.changed(RecordSet.of(answers(question)));
    }
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    watches.put(question, listener);
    Watch watch =
        new Watch() {
          @Override
          public void audit() {
            loop.execute(() -> report(question));
          }

          @Override
          public void close() {
            watches.remove(question);
          }
        };
    watch.audit();
    return watch;
  }

  @Override
  public Cancellable forward(DnsMessage query, DnsExchange.Callback<UpstreamReply> callback) {
    Question question = query.questions().get(0);
    List<DnsRecord> answers = answers(question);
    boolean exists =
        question.name().equals(PRINTERS)
            || records.stream().anyMatch(each -> each.name().isUnder(question.name()));
    int flags = Header.QR | Header.AA | (exists ? Rcode.NOERROR : Rcode.NXDOMAIN);
    DnsMessage reply =
        new DnsMessage(
            query.id(),
            flags,
            query.questions(),
            answers,
            answers.isEmpty() ? List.of(SOA) : List.of(),
            List.of(),
            null);
    return loop.schedule(0, () -> callback.answered(UpstreamReply.current(reply)));
  }

  @Override
  public Coverage coverage(Question question) {
    return canForward(question.name()) ? Coverage.COVERED : Coverage.NO_UPSTREAM;
  }

  @Override
  public boolean canForward(DnsName name) {
    return name.isUnder(APEX);
  }

  @Override
  public Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback) {
    return Callbacks.failLater(loop, callback, "the demo's zone has no keys and takes no updates");
  }

  @Override
  public byte @Nullable [] notified(IpEndpoint from, DnsMessage notify, byte[] bytes) {
    return null;
  }

  @Override
  public void reconfigure() {}

  @Override
  public List<UpstreamStatus> status() {
    return List.of();
  }

  @Override
  public void close() {
    watches.clear();
  }
}
