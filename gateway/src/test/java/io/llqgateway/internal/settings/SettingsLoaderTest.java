package io.llqgateway.internal.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.source.HostPort;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SettingsLoaderTest {
  private static final String UPSTREAM = "upstream: llq://192.0.2.1\n";

  @TempDir Path folder;
  private final Map<Option<?>, List<String>> flags = new HashMap<>();
  private final Map<String, String> environment = new HashMap<>();

  private Settings load(String yaml, Charset encoding) throws IOException, SettingsException {
    return new SettingsLoader(
            flags, environment, Files.writeString(folder.resolve("g.yaml"), yaml, encoding))
        .load();
  }

  private Settings load(String yaml) throws IOException, SettingsException {
    return load(yaml, StandardCharsets.UTF_8);
  }

  private List<String> problems(String yaml) {
    return catchThrowableOfType(SettingsException.class, () -> load(yaml)).problems().stream()
        .map(line -> line.replace(folder + "/", ""))
        .toList();
  }

  @Test
  void flagsBeatVariablesWhichBeatTheFile() throws Exception {
    flags.put(Options.LINGER, List.of("1s"));
    environment.putAll(
        Map.of(
            "LLQ_GATEWAY_LINGER",
            "2s",
            "LLQ_GATEWAY_ALLOW",
            "192.0.2.0/24, ::1",
            "LLQ_GATEWAY_THREADS",
            ""));
    Settings settings = load(UPSTREAM + "linger: 3s\nallow: 10.0.0.0/8\nthreads: 3");
    assertThat(settings.get(Options.LINGER)).hasSeconds(1);
    assertThat(settings.get(Options.ALLOW))
        .containsExactly(Cidr.parse("192.0.2.0/24"), Cidr.parse("::1"));
    assertThat(settings.get(Options.THREADS)).isEqualTo(3);
  }

  @Test
  void theFileMayComeFromAVariableAndIsReadAnewEachTime() throws Exception {
    Path file = Files.writeString(folder.resolve("g.yaml"), UPSTREAM);
    SettingsLoader loader =
        new SettingsLoader(flags, Map.of("LLQ_GATEWAY_CONFIG", file.toString()), null);
    Settings running = loader.load();
    Files.writeString(file, UPSTREAM + "linger: 1s\nlisten: 127.0.0.1:53\nmax-lease: 900s");

    Settings.Reload reload = running.reload(loader.load());

    assertThat(reload.applied()).containsExactly("linger");
    assertThat(reload.needRestart()).containsExactly("listen");
    assertThat(reload.settings().get(Options.LINGER)).hasSeconds(1);
    assertThat(reload.settings().get(Options.LISTEN))
        .containsExactly(new HostPort("127.0.0.1", 5352));
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void readsAFileHoweverItWasSaved(String encoding) throws Exception {
    String yaml =
        "# Büro\r\nupstream:\r\n\t- Büro.Example.=llq://[::1]:53\r\nlisten:\t[::1]:54\r\ntls-listen: off\r\nallow: [::1/128, fc00::/7]\r\nlimit-exempt:\r\n- fe80::\r\n";
    for (String mark : List.of("", "\ufeff")) {
      Settings settings = load(mark + yaml, Charset.forName(encoding));
      assertThat(settings.get(Options.UPSTREAM))
          .containsExactly(UpstreamSpec.parse("büro.example=llq://[::1]:53"));
      assertThat(settings.get(Options.LISTEN)).containsExactly(new HostPort("::1", 54));
      assertThat(settings.get(Options.TLS_LISTEN)).isEmpty();
      assertThat(settings.texts(Options.ALLOW)).containsExactly("::1/128", "fc00::/7");
      assertThat(settings.texts(Options.LIMIT_EXEMPT)).containsExactly("fe80::");
    }
  }

  @Test
  void aLegacyCodePageIsRefusedOnlyWhereItMatters() throws Exception {
    assertThat(load("# Büro\n" + UPSTREAM, StandardCharsets.ISO_8859_1).get(Options.UPSTREAM))
        .hasSize(1);
    assertThatThrownBy(() -> load("upstream: büro=llq://a", StandardCharsets.ISO_8859_1))
        .hasMessageEndingWith(
            ":1: upstream: holds bytes that are not UTF-8; save the file as UTF-8");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "# nothing\n", "---\n", "upstream:\n#  - llq://a\n"})
  void anEmptyFileSetsNothing(String yaml) throws Exception {
    environment.put(
        "LLQ_GATEWAY_UPSTREAM", "a.test=llq://192.0.2.1,dns://192.0.2.2 b.test=push://[::1]");
    assertThat(load(yaml).texts(Options.UPSTREAM))
        .containsExactly("a.test=llq://192.0.2.1", "dns://192.0.2.2", "b.test=push://[::1]");
  }

  @Test
  void relativePathsStartFromTheFilesFolder() throws Exception {
    folder = Files.createDirectory(folder.resolve("R&D 100%41"));
    Path secret = Files.createFile(folder.resolve("x"));
    Settings settings =
        load(
            "upstream: ['push://a?ca=x', 'dns://a?dns=b&key=x']\ntls-client-ca: x\nstate-dir: /var/lib/x\ntls-cert: none");
    assertThat(settings.get(Options.UPSTREAM).get(0).url().ca()).isEqualTo(secret);
    assertThat(settings.get(Options.UPSTREAM).get(1).url().key()).isEqualTo(secret);
    assertThat(settings.get(Options.TLS_CLIENT_CA)).contains(secret);
    assertThat(settings.get(Options.STATE_DIR)).contains(Path.of("/var/lib/x"));
  }

  @Test
  void whatKubernetesInjectsIsIgnored() throws Exception {
    Stream.of(
            "PORT",
            "SERVICE_HOST",
            "SERVICE_PORT_LLQ",
            "PORT_5352_UDP_ADDR",
            "HUB_SERVICE_PORT",
            "HTTP_PORT",
            "HOME")
        .forEach(name -> environment.put("LLQ_GATEWAY_" + name, "tcp://10.0.0.1:1"));
    assertThat(load(UPSTREAM).get(Options.UPSTREAM)).hasSize(1);
    assertThat(new SettingsLoader(flags, environment, null).ignoredVariables())
        .containsExactly("LLQ_GATEWAY_HOME");
  }

  @Test
  void reportsEveryFaultAtOnceWithItsPlace() {
    environment.put("LLQ_GATEWAY_MAX_LAESE", "1s");
    flags.put(Options.THREADS, List.of("1", "2"));
    assertThat(
            problems(
                "upstraem: llq://a\nlinger: 5\nallow:\n  - ::1\n  - 10.0.0.0/33\nlinger: 1s\ntls-client-ca: gone.pem"))
        .containsExactlyInAnyOrder(
            "g.yaml:1: unknown key 'upstraem'; did you mean upstream?",
            "g.yaml:2: linger: '5' is not a duration such as 500ms, 30s, 15m or 2h",
            "g.yaml:5: allow: '10.0.0.0/33' is not an address range such as 192.0.2.0/24 or 2001:db8::/32",
            "g.yaml:6: linger: already set on line 2",
            "g.yaml:7: tls-client-ca: gone.pem does not exist",
            "LLQ_GATEWAY_MAX_LAESE: unknown variable; did you mean LLQ_GATEWAY_MAX_LEASE?",
            "--threads: takes one value, but has 2");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      min-lease: 20m                        | min-lease 20m is above max-lease 15m
      max-lease: 5s                         | min-lease 10s is above max-lease 5s
      tls-key: g.yaml                       | needs tls-cert as well
      tls-client-ca: .                      | is a directory
      state-dir: g.yaml                     | is not a directory
      listen: 192.0.2.1:5352                | own listen address
      resolver: localhost:5352              | own listen address
      listen: [0.0.0.0:53, 127.0.0.1:53]    | 127.0.0.1:53 is already taken by listen 0.0.0.0:53
      listen: 127.0.0.1:9352                | already taken by http-listen
      listen: [off, 127.0.0.1:53]           | cannot stand beside other values
      allow:                                | has no value
      linger: [1s, 2s]                      | takes one value
      allow: {a: b}                         | not a nested structure
      max_lease: 1m                         | did you mean max-lease?
      linger: "1s                           | not valid YAML
      """)
  void refusesWhatCannotWork(String line, String cause) {
    assertThat(problems(UPSTREAM + line))
        .singleElement()
        .asString()
        .matches("g.yaml:[12]: .*")
        .contains(cause);
  }

  @Test
  void refusesToServeNothing() {
    assertThat(problems("")).singleElement().asString().startsWith("nothing to serve");
  }

  @Test
  void inAVariableTheCommaEndsAZoneWithAWarning() throws Exception {
    environment.put("LLQ_GATEWAY_UPSTREAM", "\"a.test=dns://192.0.2.1,dns://192.0.2.2\"");
    SettingsLoader loader = new SettingsLoader(flags, environment, null);
    assertThat(loader.load().texts(Options.UPSTREAM))
        .containsExactly("a.test=dns://192.0.2.1", "dns://192.0.2.2");
    assertThat(loader.warnings())
        .singleElement()
        .asString()
        .contains("LLQ_GATEWAY_UPSTREAM", "write a.test=dns://192.0.2.2");
    flags.put(Options.UPSTREAM, List.of("dns://192.0.2.3"));
    SettingsLoader overridden = new SettingsLoader(flags, environment, null);
    overridden.load();
    assertThat(overridden.warnings()).isEmpty();
  }

  @Test
  void aTildeIsTheHomeDirectoryInEveryPath() throws Exception {
    environment.putAll(Map.of("HOME", folder.toString(), "LLQ_GATEWAY_CONFIG", "~/sub/g.yaml"));
    Files.writeString(
        Files.createDirectory(folder.resolve("sub")).resolve("g.yaml"),
        "upstream: dns://a?key=~/key\nstate-dir: ~/state");
    Path key = Files.createFile(folder.resolve("key"));
    flags.put(Options.DISCOVERED_CA, List.of("~/key"));
    Settings settings = new SettingsLoader(flags, environment, null).load();
    assertThat(settings.get(Options.UPSTREAM).get(0).url().key()).isEqualTo(key);
    assertThat(settings.get(Options.DISCOVERED_CA)).contains(key);
    assertThat(settings.get(Options.STATE_DIR)).contains(folder.resolve("state"));
  }

  @Test
  void theFallbackFileIsReadOnlyIfNoFileOrServerIsNamed() throws Exception {
    Path fallback = Files.writeString(folder.resolve("package.yaml"), UPSTREAM);
    Path other = folder.resolve("other.yaml");
    assertThat(
            new SettingsLoader(flags, environment, null)
                .orFile(fallback)
                .load()
                .get(Options.UPSTREAM))
        .hasSize(1);
    assertThat(new SettingsLoader(flags, environment, null).orFile(other).file()).isEmpty();
    assertThat(new SettingsLoader(flags, environment, other).orFile(fallback).file())
        .contains(other);
    assertThat(
            new SettingsLoader(flags, Map.of("LLQ_GATEWAY_RESOLVER", "192.0.2.1"), null)
                .orFile(fallback)
                .file())
        .isEmpty();
    assertThat(
            new SettingsLoader(Map.of(Options.UPSTREAM, List.of("llq://a")), environment, null)
                .orFile(fallback)
                .file())
        .isEmpty();
  }

  @Test
  void aMissingFileIsTheOnlyFault() {
    Path file = folder.resolve("gone.yaml");
    assertThatThrownBy(new SettingsLoader(flags, environment, file)::load)
        .hasMessage(file + ": does not exist");
  }

  @Test
  void oneFileMayHoldTheCertificateAndItsKey() throws Exception {
    assertThat(load(UPSTREAM + "tls-cert: g.yaml").get(Options.TLS_CERT)).isPresent();
  }
}
