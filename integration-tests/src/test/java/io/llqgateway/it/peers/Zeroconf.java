package io.llqgateway.it.peers;

import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Programs on Debian's python-zeroconf, each in a namespace. */
public final class Zeroconf {
  private static final String PYTHON = "/usr/bin/python3";

  private static final String DEVICE =
      """
      import signal, socket, sys
      from zeroconf import ServiceInfo, Zeroconf
      instance, host, address, *types = sys.argv[1:]
      signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
      responder = Zeroconf(interfaces=[address])
      for name in types:
          responder.register_service(ServiceInfo(
              f"{name}.local.", f"{instance}.{name}.local.", port=80,
              server=f"{host}.local.", addresses=[socket.inet_aton(address)]))
      print("registered", flush=True)
      signal.sigwait([signal.SIGTERM])
      responder.close()
      """;

  private static final String SNIFFER =
      """
      import select, socket, struct, sys, time
      from zeroconf import DNSIncoming
      index = socket.if_nametoindex(sys.argv[1])
      four, six = (socket.socket(f, socket.SOCK_DGRAM) for f in (socket.AF_INET, socket.AF_INET6))
      for each in four, six:
          each.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
      four.bind(("224.0.0.251", 5353))
      four.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                      socket.inet_aton("224.0.0.251") + struct.pack("ii", 0, index))
      four.setsockopt(socket.IPPROTO_IP, 12, 1)  # IP_RECVTTL
      six.bind(("ff02::fb", 5353, 0, index))
      six.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP,
                     socket.inet_pton(socket.AF_INET6, "ff02::fb") + struct.pack("i", index))
      six.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT, 1)
      print("listening", flush=True)
      while True:
          for each in select.select([four, six], [], [])[0]:
              data, control, _, sender = each.recvmsg(9000, 64)
              message = DNSIncoming(data)
              if message.is_query():
                  items = [f"query {q.name}" for q in message.questions]
              else:
                  items = [f"{'add' if r.ttl else 'goodbye'} {r.name}" for r in message.answers]
              print(time.time_ns() // 10**6, *sender[:2], control[0][2][0], ",".join(items), sep="\\t", flush=True)
      """;

  /**
   * A multicast packet.
   *
   * @param items {@code query NAME}, {@code add NAME} or {@code goodbye NAME}, for each question or
   *     record
   */
  public record Packet(long millis, String sender, int port, int hopLimit, List<String> items) {}

  private Zeroconf() {}

  /** An IPv4 device with one instance of each type. SIGTERM makes it say goodbye. */
  public static Namespace.Program device(
      Namespace namespace, String instance, String host, String address, String... types) {
    return namespace.start(
        Stream.concat(Stream.of(PYTHON, "-c", DEVICE, instance, host, address), Stream.of(types))
            .toList());
  }

  /** Starts listening on the interface, and gives the packets so far. */
  public static Supplier<List<Packet>> sniff(Namespace namespace, String device) {
    Namespace.Program sniffer = namespace.start(List.of(PYTHON, "-c", SNIFFER, device));
    sniffer.awaitOutput("listening");
    return () ->
        sniffer
            .output()
            .lines()
            .map(line -> line.split("\t", -1))
            .filter(fields -> fields.length == 5)
            .map(
                fields ->
                    new Packet(
                        Long.parseLong(fields[0]),
                        fields[1],
                        Integer.parseInt(fields[2]),
                        Integer.parseInt(fields[3]),
                        List.of(fields[4].split(",", -1))))
            .toList();
  }
}
