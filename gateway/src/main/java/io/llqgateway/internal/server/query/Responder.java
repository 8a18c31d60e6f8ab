package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.exchange.Padding;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.ClientLog;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.settings.Options;
import io.micrometer.core.instrument.Counter;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;

/** Adapts a shared answer to one client and sends it. Each loop has one, with one buffer. */
final class Responder {
  private static final int OPTION_HEADER_LENGTH = 4;
  private static final byte[] OPT = opt(false);
  private static final byte[] OPT_WITH_DO = opt(true);

  /** 2^32 over the golden ratio: its multiples spread evenly, however questions take turns. */
  private static final int TURN_STEP = 0x9e3779b9;

  private final Loop loop;
  private final GatewayContext gateway;
  private final byte[] out = new byte[Header.MAX_MESSAGE_LENGTH];
  private final Counter[] answers;
  private final ResponseCodes rcodes;
  private int turn;

  Responder(Loop loop, GatewayContext gateway) {
    this.loop = loop;
    this.gateway = gateway;
    rcodes = new ResponseCodes(gateway.meters());
    answers =
        Arrays.stream(EncodedResponse.Origin.values())
            .map(
                origin ->
                    Counter.builder("llq.gateway.queries")
                        .description("Ordinary requests answered, by where the answer came from")
                        .tag("source", origin.name().toLowerCase(Locale.ROOT))
                        .register(gateway.meters()))
            .toArray(Counter[]::new);
  }

  private static byte[] opt(boolean dnssecOk) {
    WireWriter writer = new WireWriter();
    new Edns(Edns.SAFE_PAYLOAD, 0, 0, dnssecOk, List.of()).writeTo(writer);
    return writer.toBytes();
  }

  void send(ReplyPath path, IpEndpoint to, RequestHeader header, EncodedResponse answer) {
    Connection connection = path.connection();
    EdnsOption keepalive = keepalive(connection, header);
    int limit = connection != null ? out.length : Math.min(Edns.SAFE_PAYLOAD, header.udpLimit());
    int room = limit - (header.hasEdns() ? Edns.EMPTY_LENGTH + length(keepalive) : 0);
    if (answer.fits(room)) {
      write(path, to, header, answer, room, answer.flags(), 0);
    } else if (connection == null) {
      sendTruncated(path, to, header, answer.flags());
    } else {
      gateway.rejections().refused(RejectionReason.MAX_ANSWER_SIZE, to, header.question());
      EdnsOption error = ExtendedError.OTHER.saying("the answer is larger than a DNS message");
      send(path, to, header, header.error(Rcode.SERVFAIL, error));
      return;
    }
    count(answer.origin());
  }

  /** Sends no record at all, so that no client takes a part for the whole. */
  void sendTruncated(ReplyPath path, IpEndpoint to, RequestHeader header, int flags) {
    write(path, to, header, header.error(0, null), Edns.MIN_PAYLOAD, flags | Header.TC, 0);
  }

  void sendBadVersion(ReplyPath path, IpEndpoint to, RequestHeader header) {
    write(path, to, header, header.error(0, null), Edns.MIN_PAYLOAD, 0, Rcode.BADVERS >>> 4);
    count(EncodedResponse.Origin.GATEWAY);
  }

  /** Sends an upstream's bytes as they are. */
  void sendRelayed(ReplyPath path, IpEndpoint to, RequestHeader header, byte[] reply) {
    if (path.connection() == null && reply.length > header.udpLimit()) {
      sendTruncated(path, to, header, 0);
    } else {
      path.send(to, reply);
      noteSent(path, to, header, reply, 0, EncodedResponse.Origin.UPSTREAM);
    }
    count(EncodedResponse.Origin.UPSTREAM);
  }

  private void write(
      ReplyPath path,
      IpEndpoint to,
      RequestHeader header,
      EncodedResponse answer,
      int room,
      int flags,
      int extendedRcode) {
    Optional<Duration> maxTtl = gateway.get(Options.MAX_TTL);
    int length =
        answer.copyTo(
            out,
            room,
            loop,
            maxTtl.isPresent() ? (int) maxTtl.get().toSeconds() : Integer.MAX_VALUE);
    answer.rotateAddresses(out, turn);
    turn += TURN_STEP;
    Bytes.put16(out, Header.ID_AT, header.id());
    Bytes.put16(out, Header.FLAGS_AT, responseFlags(header, flags));
    Question question = header.question();
    if (question != null) {
      System.arraycopy(question.name().wire(), 0, out, Header.LENGTH, question.name().length());
    }
    if (header.hasEdns()) {
      int optAt = length;
      length = appendOpt(optAt, path.connection(), header, answer.extendedErrors(), room - length);
      out[optAt + RequestHeader.EXTENDED_RCODE_AT] = (byte) extendedRcode;
    }
    path.send(to, out, length);
    noteSent(path, to, header, out, extendedRcode, answer.origin());
  }

  private void noteSent(
      ReplyPath path,
      IpEndpoint to,
      RequestHeader header,
      byte[] reply,
      int extendedRcode,
      EncodedResponse.Origin origin) {
    int flags = Bytes.u16(reply, Header.FLAGS_AT);
    int rcode = extendedRcode << 4 | (flags & Header.RCODE_MASK);
    rcodes.count(rcode);
    if (gateway.clientLog().covers(to)) {
      String content =
          (flags & Header.TC) != 0
              ? "truncated"
              : ClientLog.records(Bytes.u16(reply, Header.ANSWER_COUNT_AT))
                  + ", source "
                  + origin.name().toLowerCase(Locale.ROOT);
      gateway
          .clientLog()
          .log(
              to,
              header.question(),
              Opcode.string(Header.opcode(flags)).toLowerCase(Locale.ROOT)
                  + " over "
                  + path.transport()
                  + ": "
                  + Rcode.string(rcode)
                  + ", "
                  + content);
    }
  }

  private int responseFlags(RequestHeader header, int answerFlags) {
    int flags = Header.responseFlags(header.flags(), 0) | answerFlags;
    if (Header.opcode(flags) == Opcode.QUERY && !gateway.get(Options.RESOLVER).isEmpty()) {
      flags |= Header.RA;
    }
    // RFC 6840 §5.8: AD goes only to a client that shows that it knows the bit.
    return header.dnssecOk() || (header.flags() & Header.AD) != 0 ? flags : flags & ~Header.AD;
  }

  private int appendOpt(
      int optAt,
      @Nullable Connection connection,
      RequestHeader header,
      List<EdnsOption> errors,
      int roomForErrors) {
    System.arraycopy(header.dnssecOk() ? OPT_WITH_DO : OPT, 0, out, optAt, Edns.EMPTY_LENGTH);
    int optionsAt = optAt + Edns.EMPTY_LENGTH;
    int end = optionsAt;
    for (int i = 0;
        i < errors.size() && end - optionsAt + length(errors.get(i)) <= roomForErrors;
        i++) {
      end = append(end, errors.get(i));
    }
    end = append(end, keepalive(connection, header));
    if (header.padded() && connection != null && connection.isTls()) {
      end = append(end, Padding.option(end, Padding.RESPONSE_BLOCK));
    }
    Bytes.put16(out, optAt + RequestHeader.OPTIONS_LENGTH_AT, end - optionsAt);
    Bytes.put16(out, Header.ADDITIONAL_COUNT_AT, Bytes.u16(out, Header.ADDITIONAL_COUNT_AT) + 1);
    return end;
  }

  private int append(int at, @Nullable EdnsOption option) {
    if (option != null) {
      Bytes.put16(out, at, option.code());
      Bytes.put16(out, at + Short.BYTES, option.data().length);
      System.arraycopy(option.data(), 0, out, at + OPTION_HEADER_LENGTH, option.data().length);
    }
    return at + length(option);
  }

  private static @Nullable EdnsOption keepalive(
      @Nullable Connection connection, RequestHeader header) {
    return connection != null && header.hasEdns() ? connection.keepaliveOption() : null;
  }

  private static int length(@Nullable EdnsOption option) {
    return option == null ? 0 : OPTION_HEADER_LENGTH + option.data().length;
  }

  @SuppressWarnings("EnumOrdinal") // The array is made from values().
  private void count(EncodedResponse.Origin origin) {
    answers[origin.ordinal()].increment();
  }
}
