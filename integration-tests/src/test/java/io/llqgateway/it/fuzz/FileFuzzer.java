package io.llqgateway.it.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.SettingsException;
import io.llqgateway.internal.settings.SettingsLoader;
import io.llqgateway.internal.source.discovery.ResolvConf;
import io.llqgateway.internal.transport.tls.Pem;
import io.llqgateway.it.fuzz.InputSteps.Step;
import io.llqgateway.it.peers.Command;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** The settings file, TSIG keys, PEM files and resolv.conf. */
@SuppressWarnings("EnumOrdinal") // A byte of the input chooses the constant.
public final class FileFuzzer {
  private enum Kind {
    SETTINGS,
    TSIG,
    PEM,
    RESOLV_CONF
  }

  private static final String SECRET = "c2VjcmV0LW9mLXRoZS1mdXp6ZXI=";
  private static final Path FILE = temporaryFile();

  private FileFuzzer() {}

  private static Path temporaryFile() {
    try {
      Path file = Files.createTempFile("llq-fuzz", "");
      file.toFile().deleteOnExit();
      return file;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public static void fuzzerTestOneInput(byte[] input) {
    for (Step step : InputSteps.split(input)) {
      try {
        Files.write(FILE, step.bytes());
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
      try {
        read(Kind.values()[step.action() % Kind.values().length]);
      } catch (SettingsException e) {
        assertThat(e.problems()).isNotEmpty().allSatisfy(MessageFuzzer::isSafe);
      } catch (IOException e) {
        MessageFuzzer.isSafe(e.getMessage());
      }
    }
  }

  private static void read(Kind kind) throws IOException, SettingsException {
    switch (kind) {
      case SETTINGS -> {
        Settings settings = new SettingsLoader(Map.of(), Map.of(), FILE).load();
        for (Option<?> option : Options.all()) {
          assertThat(option.parse(settings.texts(option))).isEqualTo(settings.get(option));
        }
      }
      case TSIG -> {
        try {
          MessageFuzzer.isSafe(TsigKey.read(FILE).toString());
        } catch (IllegalArgumentException e) {
          assertThat(e.getMessage()).startsWith("cannot use the TSIG key").doesNotContain(SECRET);
        }
      }
      case PEM -> Pem.check(FILE);
      case RESOLV_CONF ->
          assertThat(ResolvConf.read(FILE))
              .isNotEmpty()
              .allMatch(server -> server.literal() != null);
    }
  }

  static List<byte[]> seeds() {
    return List.of(
        InputSteps.one(
            Kind.SETTINGS.ordinal(),
            """
            upstream:
              - a.test=llq://192.0.2.1
              - b.test=dns://[2001:db8::53]?dns=192.0.2.2
            listen: &here 127.0.0.1:5352
            tls-listen: off # none
            allow: [10.0.0.0/8, ::1]
            max-lease: "5m"
            """),
        InputSteps.one(
            Kind.SETTINGS.ordinal(),
            "---\n{resolver: 192.0.2.1, cache-bytes: 1m, state-dir: s, linger: !!str 1s}"),
        InputSteps.one(
            Kind.TSIG.ordinal(),
            "# a\nkey \"k.test\" { /* b */ algorithm hmac-sha256;\n secret \""
                + SECRET
                + "\"; };\n"),
        InputSteps.one(
            Kind.RESOLV_CONF.ordinal(),
            "search a.test\nnameserver 192.0.2.1 # a\nnameserver 2001:db8::1\n"),
        InputSteps.one(
            Kind.PEM.ordinal(),
            Command.run(
                    "openssl",
                    "req",
                    "-x509",
                    "-newkey",
                    "ec",
                    "-pkeyopt",
                    "ec_paramgen_curve:P-256",
                    "-nodes",
                    "-subj",
                    "/CN=a.test",
                    "-keyout",
                    "-")
                .succeeded()));
  }
}
