package io.llqgateway.it.peers;

import io.llqgateway.internal.io.MessageStream;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.function.Consumer;
import javax.net.ssl.SSLSocket;

/** DNS messages on a blocking TCP or TLS socket of the JDK. */
public final class SocketStream implements MessageStream, AutoCloseable {
  private static final int TIMEOUT_MILLIS = 30_000;

  private final Socket tcp = new Socket();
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

  /** Hands every message to the listener, on a thread of its own. */
  void deliverTo(Consumer<byte[]> listener, Consumer<String> closed) {
    Runnable reading =
        () -> {
          try {
            tcp.setSoTimeout(0);
            for (byte[] message = read(); message != null; message = read()) {
              listener.accept(message);
            }
            closed.accept("closed by the server");
          } catch (IOException e) {
            closed.accept(e.toString());
          }
        };
    Thread thread = new Thread(reading, "stream-reader");
    thread.setDaemon(true);
    thread.start();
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
