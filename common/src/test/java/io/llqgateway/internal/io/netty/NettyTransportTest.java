package io.llqgateway.internal.io.netty;

import static io.llqgateway.internal.io.netty.SocketRecorder.on;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.DatagramLink;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import org.junit.jupiter.api.RepeatedTest;

class NettyTransportTest {
  /** It is repeated because closing races with the loop's waking. */
  @RepeatedTest(20)
  void aDatagramQueuedJustBeforeClosingIsSent() throws Exception {
    try (DatagramSocket peer = new DatagramSocket(0, InetAddress.getLoopbackAddress())) {
      InetSocketAddress address = (InetSocketAddress) peer.getLocalSocketAddress();
      try (NettyTransport transport = NettyTransport.auto()) {
        NettyNetwork network = new NettyNetwork(transport, transport.newLoop("test"));
        DatagramLink link =
            on(network.loop(), () -> network.openDatagram(address, new SocketRecorder()));
        network.loop().execute(() -> link.send(new byte[12]));
      }
      DatagramPacket packet = new DatagramPacket(new byte[99], 99);
      peer.setSoTimeout(30_000);
      peer.receive(packet);
      assertThat(packet.getLength()).isEqualTo(12);
    }
  }
}
