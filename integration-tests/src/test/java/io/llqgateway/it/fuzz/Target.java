package io.llqgateway.it.fuzz;

import io.llqgateway.internal.testkit.Recordings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The fuzz targets with their seeds. As a program it writes the seeds into a directory. */
enum Target {
  MESSAGE(MessageFuzzer::fuzzerTestOneInput, MessageFuzzer::seeds),
  STREAM(StreamFuzzer::fuzzerTestOneInput, StreamFuzzer::seeds),
  GATEWAY(GatewayFuzzer::fuzzerTestOneInput, GatewayFuzzer::seeds),
  UPSTREAM(UpstreamFuzzer::fuzzerTestOneInput, UpstreamFuzzer::seeds),
  MDNS(MdnsFuzzer::fuzzerTestOneInput, MdnsFuzzer::seeds),
  VALUE(ValueFuzzer::fuzzerTestOneInput, ValueFuzzer::seeds),
  FILE(FileFuzzer::fuzzerTestOneInput, FileFuzzer::seeds);

  @SuppressWarnings("ImmutableEnumChecker") // A method reference has no state.
  final Consumer<byte[]> check;

  @SuppressWarnings("ImmutableEnumChecker") // Likewise.
  final Supplier<List<byte[]>> seeds;

  Target(Consumer<byte[]> check, Supplier<List<byte[]>> seeds) {
    this.check = check;
    this.seeds = seeds;
  }

  static List<Recordings.Step> recorded() {
    return Stream.of(Recordings.DNSEXTD, Recordings.MDNSRESPONDER, Recordings.PUSH)
        .flatMap(recording -> Recordings.all(recording).stream())
        .filter(step -> !step.hex().isEmpty())
        .toList();
  }

  /** What one side sent in each recorded scenario. */
  static Collection<List<Recordings.Step>> scenarios(boolean fromClient) {
    return recorded().stream()
        .filter(step -> step.fromClient() == fromClient)
        .collect(
            Collectors.groupingBy(Recordings.Step::scenario, TreeMap::new, Collectors.toList()))
        .values();
  }

  public static void main(String[] arguments) throws IOException {
    Path directory = Files.createDirectories(Path.of(arguments[1]));
    int number = 0;
    for (byte[] seed : valueOf(arguments[0].toUpperCase(Locale.ROOT)).seeds.get()) {
      Files.write(directory.resolve("seed-" + number++), seed);
    }
  }
}
