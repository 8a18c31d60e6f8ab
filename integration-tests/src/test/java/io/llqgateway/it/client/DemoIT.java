package io.llqgateway.it.client;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.api.Test;

class DemoIT {
  @Test
  void twoDemosRunSideBySideAndThePrintedWatchWorks() throws IOException {
    try (Running first = new Running("demo")) {
      assertThat(first.await("+ Reception")).matches("✓ ✓ ✓ ✓  ✓ +setup +5 +1  \\+ Reception");
      String url = first.await("push://").split("'", -1)[1];
      try (Running second = new Running("demo", "--duration", "2s");
          Running watch = new Running(1, "watch", "_ipp._tcp.demo.example", "--server", url)) {
        assertThat(second.exitStatus()).isZero();
        assertThat(second.await("+ Café Laser")).matches(".* ms +5 +1  \\+ Café Laser");
        assertThat(second.err).isEmpty();
        assertThat(watch.exitStatus()).as("the status once its output is closed").isZero();
        assertThat(watch.out)
            .singleElement()
            .asString()
            .matches("[0-9:]{8}  \\+ add     PTR  .*\\._ipp\\._tcp\\.demo\\.example\\.");
      }
      assertThat(first.terminate()).isZero();
    }
  }
}
