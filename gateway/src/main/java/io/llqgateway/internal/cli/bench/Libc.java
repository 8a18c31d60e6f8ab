package io.llqgateway.internal.cli.bench;

import com.sun.jna.Native;
import com.sun.jna.Platform;
import com.sun.jna.Pointer;
import java.io.IOException;
import java.nio.ByteBuffer;

/** The calls of 64-bit Linux that neither the JDK nor Netty offers. A pointer is a {@code long}. */
final class Libc {
  static final boolean AVAILABLE = link();

  private Libc() {}

  private static boolean link() {
    try {
      if (Platform.isLinux() && Platform.is64Bit() && (Platform.isIntel() || Platform.isARM())) {
        Native.register(Libc.class, Platform.C_LIBRARY_NAME);
        return true;
      }
      return false;
    } catch (LinkageError e) {
      return false;
    }
  }

  static long addressOf(ByteBuffer direct) {
    return Pointer.nativeValue(Native.getDirectBufferPointer(direct));
  }

  static int checked(String call, int result) throws IOException {
    if (result < 0) {
      throw new IOException(call + " failed: " + strerror(Native.getLastError()));
    }
    return result;
  }

  static native int socket(int family, int type, int protocol);

  static native int setsockopt(int socket, int level, int name, byte[] value, int length);

  static native int getsockopt(int socket, int level, int name, int[] value, int[] length);

  static native int poll(long descriptors, long count, int timeoutMillis);

  static native int sendmmsg(int socket, long messages, int count, int flags);

  static native int recvmmsg(int socket, long messages, int count, int flags, long timeout);

  static native int close(int descriptor);

  static native int clock_getcpuclockid(int pid, int[] clock);

  static native int clock_gettime(int clock, long[] time);

  static native String strerror(int error);
}
