package io.llqgateway.internal.cli;

import io.llqgateway.internal.cli.bench.BenchOrigin;
import io.llqgateway.internal.cli.bench.Workload;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.runtime.RunningGateway;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.xbill.DNS.Type;

/**
 * Starts a gateway on free loopback ports, passes one query and one change through it, and stops
 * it, so that the JVM can write the classes that this needs to a class-data archive. The launcher
 * runs it with no variables set.
 *
 * <p>It does no more than that, because every class in the archive takes memory whether or not it
 * is used.
 */
public final class TrainingRun {
  private static final int TIMEOUT_MILLIS = 20_000;
  private static final int LEASE_SECONDS = 60;
  private static final DnsName ZONE = DnsName.parse("training.test");
  private static final String SETTINGS =
      """
      upstream: ['llq://127.0.0.1:%1$d', 'polled.training.test=dns://127.0.0.1:%1$d']
      listen: 127.0.0.1:0
      tls-listen: 127.0.0.1:0
      http-listen: 127.0.0.1:0
      """;

  private TrainingRun() {}

  public static void main(String[] args) throws IOException {
    Main.prepareProcess();
    InetAddress loopback = InetAddress.getByAddress(new byte[] {127, 0, 0, 1});
    Path file = Files.createTempFile(Main.NAME, ".yaml");
    int status;
    try (BenchOrigin origin = BenchOrigin.start(new InetSocketAddress(loopback, 0), ZONE)) {
      Files.writeString(file, SETTINGS.formatted(origin.port()));
      ServeCommand serve = new ServeCommand();
      serve.whenReady(
          gateway -> {
            use(gateway, origin);
            serve.stop();
          });
      status = Main.commandLine(List.of(serve)).execute("serve", "--config", file.toString());
    } finally {
      Files.delete(file);
    }
    System.exit(status);
  }

  private static void use(RunningGateway gateway, BenchOrigin origin) {
    InetSocketAddress dns = gateway.listeners().addresses().get(0);
    try (Socket http = new Socket();
        DatagramSocket client = new DatagramSocket(0, dns.getAddress())) {
      http.connect(gateway.httpAddress().orElseThrow(), TIMEOUT_MILLIS);
      http.setSoTimeout(TIMEOUT_MILLIS);
      http.getOutputStream()
          .write("GET /readyz HTTP/1.0\r\n\r\n".getBytes(StandardCharsets.US_ASCII));
      http.getInputStream().readAllBytes();

      client.connect(dns);
      client.setSoTimeout(TIMEOUT_MILLIS);
      Question question = Question.of(ZONE.prepend("changing"), Type.TXT);
      ask(client, question, List.of());
      LlqOption setup = LlqOption.of(LlqOption.SETUP, 0, LEASE_SECONDS);
      DnsMessage challenge = ask(client, question, List.of(setup.toEdnsOption()));
      ask(client, question, Objects.requireNonNull(challenge.edns()).options());
      origin.set(question, Workload.FIRST_VERSION + 1);
      // An event also serves as its own acknowledgement.
      send(client, receive(client));
      ask(client, question, List.of());
    } catch (IOException | MalformedMessageException e) {
      throw new IllegalStateException(e);
    }
  }

  private static DnsMessage ask(DatagramSocket client, Question question, List<EdnsOption> options)
      throws IOException, MalformedMessageException {
    send(client, DnsMessage.of(1, 0, question, Edns.of(Edns.SAFE_PAYLOAD, options)));
    return receive(client);
  }

  private static void send(DatagramSocket client, DnsMessage message) throws IOException {
    byte[] bytes = message.toBytes();
    client.send(new DatagramPacket(bytes, bytes.length));
  }

  private static DnsMessage receive(DatagramSocket client)
      throws IOException, MalformedMessageException {
    DatagramPacket packet = new DatagramPacket(new byte[Edns.SAFE_PAYLOAD], Edns.SAFE_PAYLOAD);
    client.receive(packet);
    return DnsMessage.parse(packet.getData(), packet.getLength());
  }
}
