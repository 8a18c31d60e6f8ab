package io.llqgateway.it.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.deploy.Project;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Certificate;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Properties;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;

/** The client as another project gets it from Maven: its jar and the jars of its runtime scope. */
class OutsideProjectIT {
  private static final Path TARGET = Project.ROOT.resolve("common/target");
  private static final String ARTIFACT = "llq-gateway-common-" + Project.version();

  private static String jars() {
    return TARGET.resolve(ARTIFACT + ".jar")
        + File.pathSeparator
        + Project.read(TARGET.resolve("runtime.classpath")).strip();
  }

  @Test
  void theManualsExampleRunsOnTheClassPathAndOnTheModulePath(@TempDir Path project)
      throws IOException {
    Path source =
        Files.writeString(project.resolve("Printers.java"), Manual.block("java", "class Printers"));
    Path descriptor =
        Files.writeString(
            project.resolve("module-info.java"),
            "module example { requires io.llqgateway.client; }");
    Path plain = project.resolve("plain");
    Path modular = project.resolve("modular");
    assertThat(javac("-d", plain, "-cp", jars(), source)).isEmpty();
    assertThat(javac("-d", modular, "-cp", modular, "-p", jars(), source, descriptor)).isEmpty();

    try (Bind bind = new Bind();
        GatewayProcess gateway = new GatewayProcess()) {
      bind.zone(
              "example.com",
              "_ipp._tcp PTR Laser._ipp._tcp",
              "Laser._ipp._tcp SRV 0 0 631 ns",
              "Laser._ipp._tcp TXT rp=queue")
          .start();
      Certificate certificate = Certificate.make(gateway.file("gateway"), "gw.example.com");
      gateway
          .flags(
              "--upstream",
              "dns://" + bind.hostPort(),
              "--tls-cert",
              certificate.chain().toString(),
              "--tls-key",
              certificate.key().toString())
          .start();
      String push =
          "push://127.0.0.1:"
              + gateway.tlsPort()
              + "?name=gw.example.com&ca="
              + certificate.chain();
      String llq = "llq://127.0.0.1:" + gateway.port();
      for (List<String> launch :
          List.of(
              List.of("-cp", plain + File.pathSeparator + jars(), "example.Printers", llq),
              List.of(
                  "-p",
                  modular + File.pathSeparator + jars(),
                  "-m",
                  "example/example.Printers",
                  push))) {
        List<String> java = GatewayProcess.java();
        try (Running program =
            new Running(
                Stream.concat(java.subList(0, java.indexOf("-jar")).stream(), launch.stream())
                    .toList())) {
          assertThat(program.await("new: ")).isEqualTo("new: Laser at 127.0.0.1:631/queue");
        }
      }
    }
  }

  @Test
  void aModuleCannotReachTheInternalPackages(@TempDir Path project) throws IOException {
    Path source =
        Files.writeString(
            project.resolve("A.java"),
            "package a; class A { io.llqgateway.internal.dns.DnsName name; }");
    Path descriptor =
        Files.writeString(
            project.resolve("module-info.java"), "module a { requires io.llqgateway.client; }");
    // Without -cp the compiler would see this test's own class path.
    assertThat(javac("-d", project, "-cp", project, "-p", jars(), source, descriptor))
        .contains("does not export");
  }

  private static String javac(Object... arguments) {
    ByteArrayOutputStream messages = new ByteArrayOutputStream();
    String[] words =
        Stream.concat(Stream.of("-proc:none"), Stream.of(arguments).map(String::valueOf))
            .toArray(String[]::new);
    ToolProvider.getSystemJavaCompiler().run(null, messages, messages, words);
    return messages.toString(StandardCharsets.UTF_8);
  }

  @Test
  void theClientBringsOnlyTheLibrariesThatItUses() {
    assertThat(
            Stream.of(jars().split(File.pathSeparator))
                .map(jar -> Path.of(jar).getFileName().toString().replaceFirst("-\\d.*", "")))
        .containsExactlyInAnyOrder(
            "llq-gateway-common",
            "dnsjava",
            "slf4j-api",
            "jspecify",
            "netty-buffer",
            "netty-common",
            "netty-transport",
            "netty-resolver",
            "netty-handler",
            "netty-codec-base",
            "netty-transport-classes-epoll",
            "netty-transport-native-unix-common");
  }

  @Test
  void theManualsCoordinatesAreThoseOfTheJar() throws IOException {
    Properties coordinates = new Properties();
    try (ZipFile jar = new ZipFile(TARGET.resolve(ARTIFACT + ".jar").toFile())) {
      coordinates.load(
          jar.getInputStream(
              jar.getEntry("META-INF/maven/io.llqgateway/llq-gateway-common/pom.properties")));
    }
    for (String key : List.of("groupId", "artifactId", "version")) {
      assertThat(Manual.block("xml", "<dependency>"))
          .contains("<" + key + ">" + coordinates.get(key) + "</" + key + ">");
    }
  }

  @Test
  @DisabledIfSystemProperty(
      named = "quick",
      matches = ".*",
      disabledReason = "-Dquick makes neither jar")
  void thereAreJarsOfTheSourcesAndOfThePublicJavadoc() throws IOException {
    assertThat(entries("sources")).contains("io/llqgateway/client/LiveDns.java");
    assertThat(entries("javadoc"))
        .anyMatch(name -> name.endsWith("client/LiveDns.html"))
        .noneMatch(name -> name.contains("internal"));
  }

  private static List<String> entries(String classifier) throws IOException {
    try (ZipFile jar = new ZipFile(TARGET.resolve(ARTIFACT + "-" + classifier + ".jar").toFile())) {
      return jar.stream().map(ZipEntry::getName).toList();
    }
  }

  /**
   * Failsafe's two goals read the same switch, and this one would start no test without it either.
   */
  @Test
  void skipTestsSkipsTheIntegrationTests() {
    List<String> words =
        List.of(
            "mvn",
            "-B",
            "-o",
            "-f",
            Project.ROOT.resolve("integration-tests/pom.xml").toString(),
            "-DskipTests",
            "failsafe:verify");
    assertThat(Command.run(Duration.ofMinutes(2), "", words).succeeded())
        .contains("Tests are skipped.");
  }
}
