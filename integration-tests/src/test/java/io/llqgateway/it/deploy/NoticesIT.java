package io.llqgateway.it.deploy;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Command;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The notices in the jar and the Debian package, compared with the libraries' own jars. */
class NoticesIT {
  private static final String FOLDER = "META-INF/third-party/";
  private static final Path JAR = Project.ROOT.resolve("gateway/target/llq-gateway.jar");
  private static final Pattern NATIVE = Pattern.compile(".*\\.(so|dll|dylib|jnilib)");
  private static final Pattern NOTICE =
      Pattern.compile("(?i)(?!.*\\.class$).*(licen[cs]e|notice|copying|copyright|/AL2|GPL).*");

  private static final List<Library> libraries = new ArrayList<>();
  private static List<String> bundled;
  private static String notices;

  /** A jar in the local Maven repository, where its path ends in ARTIFACT/VERSION/FILE. */
  private record Library(Path jar, List<String> files) {
    String artifact() {
      return jar.getName(jar.getNameCount() - 3).toString();
    }

    String version() {
      return jar.getName(jar.getNameCount() - 2).toString();
    }

    String folder() {
      String name = jar.getFileName().toString();
      return FOLDER + name.replace("-" + version(), "").replaceFirst("\\.jar$", "/");
    }

    List<String> noticeFiles() {
      return files.stream().filter(NOTICE.asMatchPredicate()).toList();
    }

    @Override
    public String toString() {
      return jar.getFileName().toString();
    }
  }

  @BeforeAll
  static void findTheBundledLibraries() throws IOException {
    bundled = files(JAR);
    assertThat(bundled.contains(FOLDER + "NOTICES.txt")).as("Maven made the notices").isTrue();
    notices = read(JAR, FOLDER + "NOTICES.txt");
    Set<String> code = new HashSet<>(bundled);
    code.removeIf(file -> !file.endsWith(".class") && !NATIVE.matcher(file).matches());
    code.removeIf(file -> file.startsWith("io/llqgateway/"));
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
      if (entry.endsWith(".jar")) {
        Library library = new Library(Path.of(entry), files(Path.of(entry)));
        if (code.removeAll(new HashSet<>(library.files()))) {
          libraries.add(library);
        }
      }
    }
    assertThat(code).as("bundled code from no known library").isEmpty();
  }

  private static List<String> files(Path jar) throws IOException {
    try (ZipFile zip = new ZipFile(jar.toFile())) {
      return zip.stream().filter(entry -> !entry.isDirectory()).map(ZipEntry::getName).toList();
    }
  }

  private static String read(Path jar, String file) throws IOException {
    try (ZipFile zip = new ZipFile(jar.toFile());
        InputStream in = zip.getInputStream(zip.getEntry(file))) {
      return new String(in.readAllBytes(), UTF_8);
    }
  }

  @Test
  void everyLibraryIsListedAndHasTheTextOfItsLicence() {
    assertThat(libraries).isNotEmpty().allSatisfy(NoticesIT::isListedWithItsLicence);
  }

  private static void isListedWithItsLicence(Library library) {
    String coordinates = Pattern.quote(":" + library.artifact() + ":" + library.version());
    List<String> licences = Project.matches(coordinates + "\\R  Licence: (.+)", notices);
    assertThat(licences).isNotEmpty();
    if (library.noticeFiles().stream().noneMatch(file -> file.contains("LICENSE"))) {
      assertThat(Project.matches("(?m)^Text of (.*)", notices))
          .contains(licences.get(0).split(", ", -1));
    }
  }

  @Test
  void everyNoticeFileOfALibraryIsInThatLibrarysFolder() {
    assertThat(libraries)
        .filteredOn(library -> !library.noticeFiles().isEmpty())
        .isNotEmpty()
        .allSatisfy(
            library -> {
              for (String file : library.noticeFiles()) {
                String copy = library.folder() + file.replaceFirst("^META-INF/(maven/.*/)?", "");
                assertThat(bundled.contains(copy)).as(copy).isTrue();
                assertThat(read(JAR, copy)).isEqualTo(read(library.jar(), file));
              }
            });
  }

  @Test
  void everyNativeLibraryHasANoticeOfWhatItContains() {
    assertThat(bundled)
        .filteredOn(NATIVE.asMatchPredicate())
        .map(file -> file.replaceAll(".*/(lib)?|(_linux)?(_x86_64|_aarch_64)?\\.\\w+$", ""))
        .filteredOn(name -> !name.equals("netty_transport_native_epoll")) // Only Netty's own code.
        .isNotEmpty()
        .isSubsetOf(Project.matches("(?m)^\\w.*, in (\\w+)$", notices));
    assertThat(notices)
        .contains("BoringSSL", "SQLite")
        .containsPattern("(?s)libffi.{0,200}Anthony Green.{0,200}Permission is hereby granted");
  }

  @Test
  void noLibrarysLicencePassesForTheProjects() {
    assertThat(bundled)
        .filteredOn(NOTICE.asMatchPredicate())
        .allMatch(file -> file.startsWith(FOLDER));
  }

  @Test
  void thePackageHasTheSameNoticesAsFiles(@TempDir Path root) throws IOException {
    Path deb = JAR.resolveSibling("llq-gateway_" + Project.version() + "_all.deb");
    Command.run("dpkg-deb", "--extract", deb.toString(), root.toString()).succeeded();
    Path folder = root.resolve("usr/share/doc/llq-gateway/third-party");
    for (String file : bundled) {
      if (file.startsWith(FOLDER)) {
        assertThat(Files.readString(folder.resolve(file.substring(FOLDER.length()))))
            .isEqualTo(read(JAR, file));
      }
    }
  }
}
