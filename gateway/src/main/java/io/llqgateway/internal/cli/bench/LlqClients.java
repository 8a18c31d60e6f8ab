package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.LlqScanner;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** LLQ clients (RFC 8764), held in arrays. They allocate nothing, and do not refresh. */
final class LlqClients implements BenchClients {
  private static final int REQUESTED_LEASE_SECONDS = 7200;
  private static final long SWEEP_NANOS = TimeUnit.SECONDS.toNanos(1);

  // What a client waits for. It is also its request's message ID, which tells a challenge from an
  // empty ACK.
  private static final byte NOTHING = 0;
  private static final byte CHALLENGE = 1;
  private static final byte ACK = 2;
  private static final byte CANCELLED = 3;

  private final ClientDatagrams sockets;
  private final ClientDatagrams.Receiver receiver = this::received;
  private final DeliveryTally tally;
  private final byte[][] templates;
  private final byte[] awaited;
  private final boolean[] overdue;
  private final long[] ids;
  private final int[] leases;
  private final long startNanos = System.nanoTime();
  private long sweptNanos = startNanos;
  private int shortestLease = Integer.MAX_VALUE;
  private int waiting;
  private long cancelled;

  LlqClients(ClientDatagrams sockets, Workload workload, int clients, DeliveryTally tally) {
    this.sockets = sockets;
    this.tally = tally;
    Edns edns =
        Edns.of(Edns.SAFE_PAYLOAD, List.of(LlqOption.of(LlqOption.SETUP, 0, 0).toEdnsOption()));
    templates = new byte[workload.questions()][];
    Arrays.setAll(templates, i -> DnsMessage.of(0, 0, workload.question(i), edns).toBytes());
    awaited = new byte[clients];
    overdue = new boolean[clients];
    ids = new long[clients];
    leases = new int[clients];
  }

  @Override
  public void subscribe(int client) throws IOException {
    leases[client] = REQUESTED_LEASE_SECONDS;
    await(client, CHALLENGE);
  }

  @Override
  public void cancel(int client) throws IOException {
    leases[client] = 0;
    await(client, CANCELLED);
  }

  private void await(int client, byte reply) throws IOException {
    waiting += (reply == NOTHING ? 0 : 1) - (awaited[client] == NOTHING ? 0 : 1);
    awaited[client] = reply;
    overdue[client] = false;
    if (reply != NOTHING) {
      send(
          client,
          reply,
          0,
          reply == CANCELLED ? LlqOption.REFRESH : LlqOption.SETUP,
          leases[client]);
    }
  }

  private void send(int client, int messageId, int flags, int opcode, int lease)
      throws IOException {
    byte[] message = templates[client % templates.length];
    int option = message.length - LlqOption.DATA_LENGTH;
    Bytes.put16(message, Header.ID_AT, messageId);
    Bytes.put16(message, Header.FLAGS_AT, flags);
    Bytes.put16(message, option + LlqScanner.OPCODE_AT, opcode);
    Bytes.put64(message, option + LlqScanner.ID_AT, ids[client]);
    Bytes.put32(message, option + LlqScanner.LEASE_AT, lease);
    sockets.send(client, message);
  }

  @Override
  public boolean poll() throws IOException {
    long now = System.nanoTime();
    if (now - sweptNanos > SWEEP_NANOS) {
      sweptNanos = now;
      if (TimeUnit.NANOSECONDS.toSeconds(now - startNanos) >= shortestLease) {
        throw new IOException(
            "the run has outlasted the server's lease of " + shortestLease + " s");
      }
      repeatOverdueRequests();
    }
    return sockets.poll(receiver);
  }

  private void repeatOverdueRequests() throws IOException {
    for (int client = 0; waiting > 0 && client < awaited.length; client++) {
      if (overdue[client]) {
        await(client, awaited[client]);
      } else {
        overdue[client] = awaited[client] != NOTHING;
      }
    }
  }

  private void received(int client, byte[] message, int length) throws IOException {
    if (length < Header.LENGTH) {
      return;
    }
    int messageId = Bytes.u16(message, Header.ID_AT);
    int option = LlqScanner.find(message, length);
    if (option != LlqScanner.NOT_FOUND
        && Bytes.u16(message, option + LlqScanner.OPCODE_AT) == LlqOption.EVENT) {
      if (Bytes.i64(message, option + LlqScanner.ID_AT) == ids[client]) {
        send(
            client,
            messageId,
            Header.QR,
            LlqOption.EVENT,
            Bytes.i32(message, option + LlqScanner.LEASE_AT));
        if (!readAnswers(client, message, length)) {
          tally.duplicate();
        }
      }
    } else if (messageId == awaited[client] && messageId != NOTHING) {
      replied(client, message, length, option);
    }
  }

  private void replied(int client, byte[] message, int length, int option) throws IOException {
    if (awaited[client] == CANCELLED) {
      cancelled++;
      await(client, NOTHING);
      return;
    }
    if (option == LlqScanner.NOT_FOUND) {
      int rcode = Bytes.u16(message, Header.FLAGS_AT) & Header.RCODE_MASK;
      throw new IOException(
          "the server answered a setup with " + Rcode.string(rcode) + " and no LLQ option");
    }
    int error = Bytes.u16(message, option + LlqScanner.OPCODE_AT + 2);
    if (error != LlqOption.NO_ERROR) {
      throw new IOException(
          "the server refused client " + (client + 1) + " with " + LlqOption.errorName(error));
    }
    if (awaited[client] == CHALLENGE) {
      ids[client] = Bytes.i64(message, option + LlqScanner.ID_AT);
      leases[client] = Bytes.i32(message, option + LlqScanner.LEASE_AT);
      shortestLease = Math.min(shortestLease, leases[client]);
      await(client, ACK);
    } else {
      await(client, NOTHING);
      readAnswers(client, message, length);
    }
  }

  /** Returns whether any record was new. Finding the option has checked the records' bounds. */
  private boolean readAnswers(int client, byte[] message, int length) {
    int at = Header.LENGTH;
    for (int left = Bytes.u16(message, Header.QUESTION_COUNT_AT); left > 0; left--) {
      at = LlqScanner.skipName(message, at, length) + 4;
    }
    boolean anyNew = false;
    for (int left = Bytes.u16(message, Header.ANSWER_COUNT_AT); left > 0; left--) {
      int fixed = LlqScanner.skipName(message, at, length);
      int type = Bytes.u16(message, fixed);
      if (type == Type.OPT) {
        break;
      }
      int rdata = fixed + DnsRecord.FIXED_LENGTH;
      at = rdata + Bytes.u16(message, rdata - 2);
      boolean isRemove = Bytes.i32(message, fixed + 4) == DnsRecord.TTL_REMOVE;
      anyNew |=
          tally.received(client, Workload.version(type, message, rdata, at - rdata), isRemove);
    }
    return anyNew;
  }

  @Override
  public long cancelled() {
    return cancelled;
  }

  @Override
  public long overflows() {
    return sockets.overflows();
  }

  @Override
  public void close() throws IOException {
    sockets.close();
  }
}
