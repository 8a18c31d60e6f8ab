package io.llqgateway.internal.transport.udp;

import io.llqgateway.internal.io.IpEndpoint;

/** One bound UDP socket. Sending belongs to its loops; the rest is called from outside them. */
interface UdpChannel {
  /** Datagrams that leave in one system call. More would only delay the first of them. */
  int SEND_BATCH = 64;

  /** Datagrams that one system call receives at most. */
  int RECEIVE_BATCH = 32;

  /** More than a turn of fan-out sends, so that its acknowledgements do not pile up. */
  int READS_PER_TURN = 2048;

  int MAX_REQUEST_BYTES = 9000;

  /** One byte over the limit, by which a datagram that was cut short shows. */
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
