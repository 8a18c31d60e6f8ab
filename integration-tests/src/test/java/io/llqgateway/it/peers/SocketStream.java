package io.llqgateway.it.peers;

import io.llqgateway.internal.io.MessageStream;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.function.Consumer;
import javax.net.ssl.SSLSocket;

/** DNS messages on a blocking TCP or TLS socket of the JDK. */
public final class SocketStream implements MessageStream, AutoCloseable {
  /** How a TLS connection ended that the server closed in order. */
  public static final String CLOSE_NOTIFY = "close_notify";

  private static final int TIMEOUT_MILLIS = 30_000;

  private final EofWatchingSocket tcp = new EofWatchingSocket();
  private final Socket socket;

  /** Connects by TLS, or by TCP if the certificate is null. */
  public SocketStream(InetSocketAddress server, Certificate trusted) {
    try {
      tcp.connect(server, TIMEOUT_MILLIS);
      tcp.setTcpNoDelay(true);
      tcp.setSoTimeout(TIMEOUT_MILLIS);
      String host = server.getAddress().getHostAddress();
      socket =
          trusted == null
              ? tcp
              : trusted
                  .trusted()
                  .getSocketFactory()
                  .createSocket(tcp, host, server.getPort(), true);
      if (socket instanceof SSLSocket tls) {
        tls.startHandshake();
      }
    } catch (IOException e) {
      abort();
      throw new UncheckedIOException(e);
    }
  }

  /** The next message, or null once the server has closed. */
  public byte[] read() throws IOException {
    DataInputStream in = new DataInputStream(socket.getInputStream());
    int length;
    try {
      length = in.readUnsignedShort();
    } catch (EOFException e) {
      return null;
    }
    byte[] message = new byte[length];
    in.readFully(message);
    return message;
  }

  /** Hands every message to the listener, and returns how the connection ended. */
  public String readUntilEnd(Consumer<byte[]> listener) {
    try {
      for (byte[] message = read(); message != null; message = read()) {
        listener.accept(message);
      }
      return tcp.sawEof ? "closed by the server" : CLOSE_NOTIFY;
    } catch (IOException e) {
      return e.toString();
    }
  }

  /** Does {@link #readUntilEnd} on a thread of its own. */
  void deliverTo(Consumer<byte[]> listener, Consumer<String> closed) {
    try {
      tcp.setSoTimeout(0);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    Thread thread = new Thread(() -> closed.accept(readUntilEnd(listener)), "stream-reader");
    thread.setDaemon(true);
    thread.start();
  }

  /**
   * The JDK's TLS reports a bare FIN as it does close_notify, but reads up to the FIN only without
   * one.
   */
  private static final class EofWatchingSocket extends Socket {
    volatile boolean sawEof;

    @Override
    public InputStream getInputStream() throws IOException {
      return new FilterInputStream(super.getInputStream()) {
        @Override
        public int read() throws IOException {
          return noted(super.read());
        }

        @Override
        public int read(byte[] bytes, int at, int length) throws IOException {
          return noted(super.read(bytes, at, length));
        }
      };
    }

    private int noted(int result) {
      if (result < 0) {
        sawEof = true;
      }
      return result;
    }
  }

  @Override
  public void send(byte[] message) {
    ByteBuffer framed = ByteBuffer.allocate(2 + message.length);
    try {
      socket.getOutputStream().write(framed.putChar((char) message.length).put(message).array());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public boolean isWritable() {
    return true;
  }

  @Override
  public void setReading(boolean reading) {
    throw new UnsupportedOperationException("a blocking socket is read by its owner");
  }

  @Override
  public void close() {
    try {
      socket.close();
    } catch (IOException e) {
      abort();
    }
  }

  @Override
  public void abort() {
    try (tcp) {
      if (!tcp.isClosed()) {
        tcp.setSoLinger(true, 0);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
