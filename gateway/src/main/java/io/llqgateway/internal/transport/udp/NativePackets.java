package io.llqgateway.internal.transport.udp;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.io.IpEndpoint;
import io.netty.channel.epoll.Native;
import io.netty.channel.unix.Buffer;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.VarHandle;
import java.lang.reflect.Array;

/**
 * Netty's own bindings of sendmmsg and recvmmsg, with the packet objects that they read and fill.
 *
 * <p>They are not public, and this is the only class that accesses them. If a version of Netty has
 * changed them, {@link #isAvailable} is false, a test fails, and the ordinary channel takes over.
 */
final class NativePackets {
  private NativePackets() {}

  /** A holder class, so that the handles are JIT constants and a failure to load can be caught. */
  private static final class Handles {
    static final Class<?> PACKET;
    static final MethodHandle SEND;
    static final MethodHandle RECEIVE;
    static final VarHandle IOVEC_ADDRESS;

    /** Before a call, the number of iovecs; after a receive, the datagram's length. */
    static final VarHandle COUNT;

    static final VarHandle SENDER;
    static final VarHandle SENDER_LENGTH;
    static final VarHandle SENDER_PORT;
    static final VarHandle RECIPIENT;
    static final VarHandle RECIPIENT_LENGTH;
    static final VarHandle RECIPIENT_SCOPE;
    static final VarHandle RECIPIENT_PORT;

    static {
      try {
        PACKET =
            Class.forName("io.netty.channel.epoll.NativeDatagramPacketArray$NativeDatagramPacket");
        MethodHandles.Lookup calls =
            MethodHandles.privateLookupIn(Native.class, MethodHandles.lookup());
        MethodType declared =
            MethodType.methodType(
                int.class, int.class, boolean.class, PACKET.arrayType(), int.class, int.class);
        MethodType called = declared.changeParameterType(2, Object[].class);
        SEND = calls.findStatic(Native.class, "sendmmsg0", declared).asType(called);
        RECEIVE = calls.findStatic(Native.class, "recvmmsg0", declared).asType(called);
        MethodHandles.Lookup fields = MethodHandles.privateLookupIn(PACKET, MethodHandles.lookup());
        IOVEC_ADDRESS = fields.findVarHandle(PACKET, "memoryAddress", long.class);
        COUNT = fields.findVarHandle(PACKET, "count", int.class);
        SENDER = fields.findVarHandle(PACKET, "senderAddr", byte[].class);
        SENDER_LENGTH = fields.findVarHandle(PACKET, "senderAddrLen", int.class);
        SENDER_PORT = fields.findVarHandle(PACKET, "senderPort", int.class);
        RECIPIENT = fields.findVarHandle(PACKET, "recipientAddr", byte[].class);
        RECIPIENT_LENGTH = fields.findVarHandle(PACKET, "recipientAddrLen", int.class);
        RECIPIENT_SCOPE = fields.findVarHandle(PACKET, "recipientScopeId", int.class);
        RECIPIENT_PORT = fields.findVarHandle(PACKET, "recipientPort", int.class);
      } catch (ReflectiveOperationException e) {
        throw new LinkageError("Netty's batched datagram calls have changed", e);
      }
    }

    private Handles() {}
  }

  /** Call it only where epoll is available. */
  static boolean isAvailable() {
    try {
      return Native.IS_SUPPORTING_SENDMMSG
          && Buffer.addressSize() == Long.BYTES
          && newArray(1).length == 1;
    } catch (LinkageError e) {
      return false;
    }
  }

  static Object[] newArray(int count) {
    Object[] packets = (Object[]) Array.newInstance(Handles.PACKET, count);
    try {
      var constructor = Handles.PACKET.getConstructor(Handles.PACKET.getEnclosingClass());
      for (int i = 0; i < count; i++) {
        // Only the methods that we do not call use the enclosing instance.
        packets[i] = constructor.newInstance(new Object[1]);
      }
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("Netty's datagram packets have changed", e);
    }
    return packets;
  }

  static void prepare(Object packet, long iovecAddress) {
    Handles.IOVEC_ADDRESS.set(packet, iovecAddress);
    Handles.RECIPIENT_LENGTH.set(packet, 16);
    rearm(packet);
  }

  static void rearm(Object packet) {
    Handles.COUNT.set(packet, 1);
  }

  /** The kernel uses the scope only for a link-local address. */
  static void setRecipient(Object packet, IpEndpoint to, int scope) {
    byte[] address = (byte[]) Handles.RECIPIENT.get(packet);
    Bytes.put64(address, 0, to.high());
    Bytes.put64(address, Long.BYTES, to.low());
    Handles.RECIPIENT_SCOPE.set(packet, scope);
    Handles.RECIPIENT_PORT.set(packet, to.port());
  }

  static IpEndpoint sender(Object packet) {
    byte[] address = (byte[]) Handles.SENDER.get(packet);
    int port = (int) Handles.SENDER_PORT.get(packet);
    return (int) Handles.SENDER_LENGTH.get(packet) == 4
        ? IpEndpoint.ofIpv4(Bytes.i32(address, 0), port)
        : new IpEndpoint(Bytes.i64(address, 0), Bytes.i64(address, Long.BYTES), port);
  }

  static int receivedLength(Object packet) {
    return (int) Handles.COUNT.get(packet);
  }

  /** Returns how many were sent, or minus the error number. */
  static int send(int socket, boolean ipv6, Object[] packets, int first, int count) {
    try {
      return (int) Handles.SEND.invokeExact(socket, ipv6, packets, first, count);
    } catch (Throwable e) {
      throw new IllegalStateException("sendmmsg could not be called", e);
    }
  }

  /** Returns how many were received, or minus the error number. */
  static int receive(int socket, boolean ipv6, Object[] packets) {
    try {
      return (int) Handles.RECEIVE.invokeExact(socket, ipv6, packets, 0, packets.length);
    } catch (Throwable e) {
      throw new IllegalStateException("recvmmsg could not be called", e);
    }
  }
}
