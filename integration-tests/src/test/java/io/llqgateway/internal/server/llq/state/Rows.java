package io.llqgateway.internal.server.llq.state;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.llq.StoredLlq;
import io.llqgateway.internal.testkit.Records;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.xbill.DNS.Type;

/** Opens {@link RowCodec} to the fuzzer. */
public final class Rows {
  private Rows() {}

  /** Gives the bytes a right checksum, reads them as each kind of row, and writes them back. */
  public static void check(byte[] body) {
    CRC32C crc = new CRC32C();
    crc.update(body);
    byte[] row = new WireWriter().bytes(body).i32((int) crc.getValue()).toBytes();
    roundTrip(row, RowCodec::decodeMeta, RowCodec::encode);
    roundTrip(row, RowCodec::decodeKey, RowCodec::encode);
    roundTrip(
        row,
        bytes -> new RowCodec().decodeLlq(bytes, 0),
        llq -> RowCodec.encode(new StateStore.Row(llq, llq.remainingMillis())));
    roundTrip(
        row,
        bytes -> Set.copyOf(RowCodec.decodeRecords(bytes, DnsName.parse("a.test")).list()),
        records -> RowCodec.encode(RecordSet.of(List.copyOf(records))));
  }

  private interface Decoder<T> {
    T decode(byte[] row) throws MalformedMessageException;
  }

  private static <T> void roundTrip(byte[] row, Decoder<T> decoder, Function<T, byte[]> encoder) {
    T value = null;
    try {
      value = decoder.decode(row);
      assertThat(decoder.decode(encoder.apply(value))).isEqualTo(value);
    } catch (MalformedMessageException e) {
      assertThat(value).as("a row that was written but cannot be read").isNull();
    }
  }

  /** One row of each kind, without its checksum. */
  public static Stream<byte[]> samples() {
    Question question = Question.of("a.test", Type.PTR);
    IpEndpoint endpoint = IpEndpoint.ofIpv4(0x7f000001, 5352);
    return Stream.of(
            RowCodec.encode(
                new StateStore.Row(new StoredLlq(1, endpoint, endpoint, question, 512, 0), 9)),
            RowCodec.encode(new StateStore.PublishedKey(1, question)),
            RowCodec.encode(RecordSet.of(List.of(Records.printers("a.test", 2)))))
        .map(row -> Arrays.copyOf(row, row.length - 4));
  }
}
