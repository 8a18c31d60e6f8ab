package io.llqgateway.internal.transport.udp;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.testkit.VirtualNet;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.LinuxSocket;
import java.io.IOException;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@EnabledOnOs(OS.LINUX)
class DatagramBatchTest {
  @Test
  void thisVersionOfNettyHasTheBindings() {
    Epoll.ensureAvailability();
    assertThat(NativePackets.isAvailable()).isTrue();
  }

  @ParameterizedTest
  @ValueSource(strings = {"127.0.0.1", "::1"})
  void aDatagramThatTheKernelRefusesDoesNotHoldUpTheRest(String loopback) throws IOException {
    Epoll.ensureAvailability();
    boolean ipv6 = loopback.contains(":");
    LinuxSocket socket = LinuxSocket.newSocketDgram(ipv6);
    try {
      socket.bind(VirtualNet.endpoint(loopback, 0).toSocketAddress());
      IpEndpoint self = IpEndpoint.of(socket.localAddress());
      DatagramBatch out = new DatagramBatch(3, 64);
      DatagramBatch in = new DatagramBatch(4, 4 * 16);
      byte[] copy = new byte[16];
      for (byte round = 0; round < 3; round++) {
        out.add(self, 0, new byte[] {round, 1, 2}, 3);
        out.add(VirtualNet.endpoint(loopback, 0), 0, new byte[5], 5);
        out.add(self, 0, new byte[40], 40);
        assertThat(out.hasRoomFor(1)).isFalse();
        assertThat(out.send(socket, ipv6)).isTrue();

        assertThat(in.receive(socket.intValue(), ipv6)).isEqualTo(2);
        assertThat(in.sender(1)).isEqualTo(self);
        assertThat(Arrays.copyOf(copy, in.copy(0, copy))).containsExactly(round, 1, 2);
        assertThat(in.copy(1, copy)).as("cut to its slot").isEqualTo(16);
      }
      assertThat(in.receive(socket.intValue(), ipv6)).isZero();
    } finally {
      socket.close();
    }
  }
}
