package io.llqgateway.internal.server;

import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqScanner;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireReader;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.clients.ClientDirectory;
import io.llqgateway.internal.server.clients.RequestCounts;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.DsoSession;
import io.llqgateway.internal.server.connection.Frontend;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.llq.LlqServer;
import io.llqgateway.internal.server.push.PushServer;
import io.llqgateway.internal.server.query.QueryServer;
import io.llqgateway.internal.server.query.ResponseCodes;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;

/** Hands each message that one loop receives to the LLQ, Push or query server. */
final class Dispatcher implements Frontend {
  /** The servers of one loop. */
  record Servers(LlqServer llq, PushServer push, QueryServer queries) {}

  private final int index;
  private final Loop loop;
  private final GatewayContext gateway;
  private final Servers servers;
  private final LlqRelay relay;
  private final Set<Connection> connections = new LinkedHashSet<>();
  private final RequestCounts requests;
  private final ResponseCodes rcodes;
  private boolean draining;

  Dispatcher(int index, Loop loop, GatewayContext gateway, Servers servers, LlqRelay relay) {
    this.index = index;
    this.loop = loop;
    this.gateway = gateway;
    this.servers = servers;
    this.relay = relay;
    requests = new RequestCounts(loop);
    rcodes = new ResponseCodes(gateway.meters());
  }

  ClientDirectory.LoopClients clients() {
    return new ClientDirectory.LoopClients(
        loop, List.of(servers.llq.groups(), servers.push.groups()), requests);
  }

  @Override
  public void datagram(ReplyPath socket, IpEndpoint from, byte[] buffer, int length) {
    if (length < Header.LENGTH || from.port() == 0) {
      gateway.rejections().dropped(RejectionReason.MALFORMED, from, null);
      return;
    }
    if (isResponse(buffer)) {
      response(socket, from, buffer, length);
      return;
    }
    requests.count(from);
    if (!isAllowed(from, buffer)) {
      refuseNotAllowed(socket, from, buffer, length);
    } else if (opcode(buffer) == Opcode.DSO) {
      // DSO is for streams only, and even its errors have no records (RFC 8490 §4.2, §5.4).
      refuse(
          socket,
          from,
          null,
          RejectionReason.UNSUPPORTED,
          () -> Header.bareResponse(buffer, Rcode.NOTIMP));
    } else if (!servers.queries.answerQuickly(socket, from, buffer, length)) {
      request(socket, from, buffer, length);
    }
  }

  private static boolean isResponse(byte[] message) {
    return (Bytes.u16(message, Header.FLAGS_AT) & Header.QR) != 0;
  }

  private static int opcode(byte[] message) {
    return Header.opcode(Bytes.u16(message, Header.FLAGS_AT));
  }

  /** NOTIFY and UPDATE have their own rules for who may send them. */
  private boolean isAllowed(IpEndpoint from, byte[] request) {
    return gateway.admission().isAllowed(from)
        || opcode(request) == Opcode.NOTIFY
        || opcode(request) == Opcode.UPDATE;
  }

  /** A response is never answered, or two servers could answer each other for ever. */
  private void response(ReplyPath path, IpEndpoint from, byte[] message, int length) {
    int option = LlqScanner.find(message, length);
    if (option == LlqScanner.NOT_FOUND) {
      gateway.rejections().dropped(RejectionReason.UNEXPECTED_RESPONSE, from, null);
    } else {
      long llqId = Bytes.i64(message, option + LlqScanner.ID_AT);
      relay.acknowledged(index, path, from, llqId, Bytes.u16(message, Header.ID_AT));
    }
  }

  private void request(ReplyPath path, IpEndpoint from, byte[] buffer, int length) {
    DnsMessage request;
    try {
      request = DnsMessage.parse(buffer, length);
    } catch (MalformedMessageException e) {
      refuse(
          path,
          from,
          null,
          RejectionReason.MALFORMED,
          () -> Header.bareResponse(buffer, Rcode.FORMERR));
      return;
    }
    if (breaksSession(path.connection(), request)) {
      return;
    }
    Edns edns = request.edns();
    if (request.opcode() == Opcode.QUERY
        && edns != null
        && edns.version() == 0
        && edns.option(EdnsOption.LLQ) != null) {
      relay.request(index, path, from, request, length);
    } else {
      servers.queries.handle(path, from, request, Arrays.copyOf(buffer, length));
    }
  }

  /** Aborts a DSO session on a message with edns-tcp-keepalive (RFC 8490 §7.1.2). */
  private static boolean breaksSession(@Nullable Connection connection, DnsMessage message) {
    if (connection == null
        || !connection.hasEstablishedSession()
        || message.option(EdnsOption.TCP_KEEPALIVE) == null) {
      return false;
    }
    connection.abort(RejectionReason.PROTOCOL_ERROR);
    return true;
  }

  private void refuseNotAllowed(ReplyPath path, IpEndpoint from, byte[] request, int length) {
    try {
      Question question =
          Bytes.u16(request, Header.QUESTION_COUNT_AT) == 1
              ? new WireReader(request, Header.LENGTH, length).question()
              : null;
      refuse(
          path,
          from,
          question,
          RejectionReason.NOT_ALLOWED,
          () -> prohibition(request, length, question));
    } catch (MalformedMessageException e) {
      gateway.rejections().dropped(RejectionReason.NOT_ALLOWED, from, null);
    }
  }

  /**
   * Repeats the question, so that the client can match the refusal. A request with EDNS also gets
   * Extended DNS Error 18 (RFC 8914 §4.19), whose 6 bytes are all that the refusal can add.
   */
  private static byte[] prohibition(byte[] request, int length, @Nullable Question question) {
    byte[] bare = Header.bareResponse(request, Rcode.REFUSED);
    if (question == null) {
      return bare;
    }
    Edns edns =
        hasEdns(request, length)
            ? Edns.of(Edns.SAFE_PAYLOAD, List.of(ExtendedError.PROHIBITED.saying("")))
            : null;
    return DnsMessage.of(
            Bytes.u16(bare, Header.ID_AT), Bytes.u16(bare, Header.FLAGS_AT), question, edns)
        .toBytes();
  }

  /** A long request is not parsed for a client that will be refused anyway. */
  private static boolean hasEdns(byte[] request, int length) {
    try {
      return length <= Edns.SAFE_PAYLOAD && DnsMessage.parse(request, length).edns() != null;
    } catch (MalformedMessageException e) {
      return false;
    }
  }

  private void refuse(
      ReplyPath path,
      IpEndpoint from,
      @Nullable Question question,
      RejectionReason reason,
      Supplier<byte[]> response) {
    if (path.connection() != null || gateway.admission().takeUdpAnswerToken(from)) {
      byte[] refusal = response.get();
      gateway.rejections().refused(reason, from, question);
      rcodes.count(Bytes.u16(refusal, Header.FLAGS_AT) & Header.RCODE_MASK);
      path.send(from, refusal);
    } else {
      gateway.rejections().dropped(reason, from, question);
    }
  }

  @Override
  public void writable(ReplyPath socket) {
    servers.llq.writable(socket);
  }

  @Override
  public MessageStream.Listener accept(
      MessageStream stream, IpEndpoint client, IpEndpoint local, boolean tls) {
    Connection connection = new Connection(loop, gateway, stream, client, local, tls);
    connections.add(connection);
    if (draining) {
      connection.drain();
    }
    return new MessageStream.Listener() {
      @Override
      public void received(byte[] message) {
        if (connection.isOpen()) {
          streamed(connection, message);
        }
      }

      @Override
      public void writable() {
        connection.resume();
        servers.llq.writable(connection);
      }

      @Override
      public void closed(String reason) {
        connections.remove(connection);
        connection.ended();
        servers.llq.closed(connection);
      }
    };
  }

  private void streamed(Connection connection, byte[] message) {
    IpEndpoint client = connection.client();
    if (message.length >= Header.LENGTH && !isResponse(message)) {
      requests.count(client);
    }
    DsoSession session = connection.session();
    if (session != null && session.isHeaderlessSubscribe(message)) {
      session.received(message);
    } else if (message.length < Header.LENGTH) {
      connection.abort(RejectionReason.MALFORMED);
    } else if (!isResponse(message) && !isAllowed(client, message)) {
      refuseNotAllowed(connection, client, message, message.length);
    } else if (opcode(message) == Opcode.DSO) {
      session(connection).received(message);
    } else if (isResponse(message)) {
      connection.noteOrdinaryActivity();
      response(connection, client, message, message.length);
    } else {
      connection.noteOrdinaryActivity();
      if (session != null
          || !servers.queries.answerQuickly(connection, client, message, message.length)) {
        request(connection, client, message, message.length);
      }
    }
  }

  private DsoSession session(Connection connection) {
    DsoSession session = connection.session();
    if (session == null) {
      session = servers.push.open(connection);
      connection.attach(session);
      if (draining) {
        session.drain();
      }
    }
    return session;
  }

  void drain() {
    draining = true;
    servers.llq.drain();
    List.copyOf(connections).forEach(Connection::drain);
  }
}
