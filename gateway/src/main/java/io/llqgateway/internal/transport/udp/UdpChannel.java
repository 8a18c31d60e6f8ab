package io.llqgateway.internal.transport.udp;

import io.llqgateway.internal.io.IpEndpoint;

/** One bound UDP socket. Only its loops send on it; other threads start and close it. */
interface UdpChannel {
  /** Datagrams that leave in one system call. More would only delay the first of them. */
  int SEND_BATCH = 64;

  /** Datagrams that one system call receives at most. */
  int RECEIVE_BATCH = 32;

  /** More than one turn of fan-out sends, so that acknowledgements do not pile up. */
  int READS_PER_TURN = 2048;

  int MAX_REQUEST_BYTES = 9000;

  /** One byte over the limit, so that an oversized datagram can be detected. */
  int SLOT_BYTES = MAX_REQUEST_BYTES + 1;

  /** Copies the datagram into the send queue, or returns false if there is no room. */
  boolean queue(IpEndpoint to, byte[] message, int length);

  void flush();

  boolean isWritable();

  /** The smaller of the two buffers that the kernel granted. */
  int bufferBytes();

  void startReading();

  void close();
}
