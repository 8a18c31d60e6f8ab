package io.llqgateway.it.peers;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.xbill.DNS.DClass;
import org.xbill.DNS.DNSInput;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;

/**
 * One LLQ (RFC 8764), written by hand and read by dnsjava, so that it shares nothing with the codec
 * under test. It resends requests and refreshes, but never sets up a second time.
 */
public final class LlqClient {
  public static final int SETUP = 1;
  public static final int REFRESH = 2;
  public static final int EVENT = 3;

  private static final long RESEND_NANOS = TimeUnit.SECONDS.toNanos(2);

  private final String name;
  private final int type;
  private final int lease;
  private final Consumer<byte[]> out;
  private final Set<String> view = new TreeSet<>();
  private final List<String> changes = new ArrayList<>();
  private byte[] request;
  private long dueNanos;
  private long id;
  private boolean established;
  private int error;
  private int refreshes;
  private int eventsToLose;
  private int acksToLose;

  /** Sends the setup request. The name has no escapes. */
  public LlqClient(String name, int type, int lease, Consumer<byte[]> out) {
    this.name = name;
    this.type = type;
    this.lease = lease;
    this.out = out;
    ask(SETUP, lease);
  }

  public synchronized long id() {
    return id;
  }

  public synchronized boolean isEstablished() {
    return established;
  }

  /** The last LLQ error code, or 0. After an error the client does nothing more. */
  public synchronized int error() {
    return error;
  }

  /** How many refreshes were acknowledged. */
  public synchronized int refreshes() {
    return refreshes;
  }

  /** The RDATA of each record that it holds, as in a zone file. */
  public synchronized Set<String> view() {
    return new TreeSet<>(view);
  }

  public synchronized boolean holds(Set<String> rdata) {
    return established && view.equals(rdata);
  }

  /** Each change to the view, as {@code +RDATA} or {@code -RDATA}. */
  public synchronized List<String> changes() {
    return List.copyOf(changes);
  }

  /** The next so many events do not reach it. */
  public synchronized void loseEvents(int count) {
    eventsToLose = count;
  }

  /** Its next so many acknowledgements do not reach the server. */
  public synchronized void loseAcks(int count) {
    acksToLose = count;
  }

  public synchronized int stillToLose() {
    return eventsToLose + acksToLose;
  }

  public synchronized void refresh() {
    ask(REFRESH, lease);
  }

  public synchronized void cancel() {
    ask(REFRESH, 0);
  }

  synchronized void tick(long nowNanos) {
    if (nowNanos - dueNanos < 0) {
      return;
    }
    if (request != null) {
      sendRequest();
    } else if (established) {
      refresh();
    }
  }

  public synchronized void receive(byte[] bytes) throws IOException {
    Message message = new Message(bytes);
    // The option's code and length come first, then its version.
    ByteBuffer option = ByteBuffer.wrap(message.getOPT().getOptions(1).get(0).toWire());
    int opcode = option.getShort(6);
    int code = option.getShort(8);
    long llqId = option.getLong(10);
    int granted = option.getInt(18);
    int messageId = message.getHeader().getID();
    if (opcode == EVENT) {
      if (established && llqId == id) {
        event(message, bytes);
      }
    } else if (request != null && ByteBuffer.wrap(request).getChar() == messageId) {
      request = null;
      dueNanos = System.nanoTime() + TimeUnit.SECONDS.toNanos(granted) * 4 / 5;
      if (code != 0) {
        error = code;
        established = false;
      } else if (id == 0) {
        id = llqId;
        ask(SETUP, granted);
      } else {
        established = granted > 0;
        refreshes += opcode == REFRESH ? 1 : 0;
        apply(message, bytes);
      }
    }
  }

  private void event(Message message, byte[] bytes) throws IOException {
    if (eventsToLose > 0) {
      eventsToLose--;
      return;
    }
    apply(message, bytes);
    if (acksToLose > 0) {
      acksToLose--;
    } else {
      out.accept(write(message.getHeader().getID(), 0x8000, EVENT, 0));
    }
  }

  private void apply(Message message, byte[] bytes) throws IOException {
    // dnsjava does not keep a TTL whose top bit is set, so the TTLs are read beside it.
    DNSInput in = new DNSInput(bytes);
    in.jump(12);
    skipToTtl(in);
    for (Record record : message.getSection(Section.ANSWER)) {
      String rdata = record.rdataToString();
      skipToTtl(in);
      boolean remove = in.readU32() == 0xffffffffL;
      in.readByteArray(in.readU16());
      if (remove ? view.remove(rdata) : view.add(rdata)) {
        changes.add((remove ? "-" : "+") + rdata);
      }
    }
  }

  private static void skipToTtl(DNSInput in) throws IOException {
    Name unused = new Name(in);
    in.readU32();
  }

  private void ask(int opcode, int seconds) {
    request = write(ThreadLocalRandom.current().nextInt(1, 0x10000), 0, opcode, seconds);
    sendRequest();
  }

  private void sendRequest() {
    dueNanos = System.nanoTime() + RESEND_NANOS;
    out.accept(request);
  }

  private byte[] write(int messageId, int flags, int opcode, int seconds) {
    ByteBuffer bytes = ByteBuffer.allocate(320);
    bytes.putChar((char) messageId).putChar((char) flags).putLong(0x0001_0000_0000_0001L);
    for (String label : name.split("\\.", 0)) {
      byte[] text = label.getBytes(StandardCharsets.UTF_8);
      bytes.put((byte) text.length).put(text);
    }
    bytes.put((byte) 0).putChar((char) type).putChar((char) DClass.IN);
    // An OPT record for 1,440 bytes, and the start of an LLQ option of version 1.
    bytes.put(HexFormat.of().parseHex("00002905a0000000000016000100120001"));
    bytes.putChar((char) opcode).putChar((char) 0).putLong(id).putInt(seconds);
    return Arrays.copyOf(bytes.array(), bytes.position());
  }
}
