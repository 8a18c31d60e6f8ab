package io.llqgateway.internal.runtime;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.netty.ErrorMessages;
import io.netty.channel.epoll.Epoll;
import io.netty.handler.ssl.OpenSsl;
import java.io.File;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteJDBCLoader;

/**
 * The bundled native libraries are unpacked into the temporary directory to be loaded. If that is
 * read-only or mounted noexec, this loads them from a private folder elsewhere, and deletes it.
 */
public final class NativeLibraries {
  private static final String PREFIX = "llq-gateway-native";

  /** The directories that systemd gives a service, and a session a user. */
  private static final List<String> OWN_DIRECTORY_VARIABLES =
      List.of("CACHE_DIRECTORY", "RUNTIME_DIRECTORY", "STATE_DIRECTORY", "XDG_RUNTIME_DIR");

  private static final List<String> SHARED_DIRECTORIES = List.of("/var/tmp", "/dev/shm");

  /** A library, with the system property that says where it is unpacked. */
  public enum Library {
    /** epoll and BoringSSL. */
    NETTY("io.netty.native.workdir"),
    SQLITE("org.sqlite.tmpdir"),
    JNA("jna.tmpdir");

    private final String property;

    Library(String property) {
      this.property = property;
    }
  }

  /** No directory allows it. The message is one line with the cause and the cure. */
  public static final class NoDirectoryException extends Exception {
    private static final long serialVersionUID = 1;

    NoDirectoryException(String message) {
      super(message);
    }
  }

  private NativeLibraries() {}

  /**
   * Call it before the first use of these libraries. One whose property is already set is left
   * alone.
   */
  public static void prepare(Set<Library> libraries, Optional<Path> stateDirectory)
      throws NoDirectoryException {
    List<Library> wanted =
        libraries.stream().filter(each -> System.getProperty(each.property) == null).toList();
    Path temporary = Path.of(System.getProperty("java.io.tmpdir"));
    if (wanted.isEmpty()
        || !temporary.getFileSystem().supportedFileAttributeViews().contains("posix")) {
      return;
    }
    String cause = tryIn(temporary, folder -> {});
    if (cause == null) {
      return;
    }
    stateDirectory.ifPresent(NativeLibraries::createIfMissing);
    for (Path directory : otherDirectories(stateDirectory)) {
      if (tryIn(directory, folder -> wanted.forEach(library -> load(library, folder))) == null) {
        return;
      }
    }
    throw new NoDirectoryException(
        Presentation.safe(
            "native libraries cannot load from "
                + temporary
                + " ("
                + cause
                + ") or from any other directory; "
                + "start Java with -Djava.io.tmpdir=DIR (in the package, set TMPDIR) for a writable DIR without noexec"));
  }

  private static List<Path> otherDirectories(Optional<Path> stateDirectory) {
    List<Path> directories = new ArrayList<>();
    stateDirectory.ifPresent(directories::add);
    OWN_DIRECTORY_VARIABLES.stream()
        .map(System::getenv)
        .filter(Objects::nonNull)
        .flatMap(Pattern.compile(":")::splitAsStream)
        .map(Path::of)
        .filter(Path::isAbsolute)
        .forEach(directories::add);
    Path home = Path.of(System.getProperty("user.home"));
    if (home.isAbsolute()) {
      directories.addAll(List.of(home.resolve(".cache"), home));
    }
    SHARED_DIRECTORIES.stream().map(Path::of).forEach(directories::add);
    return directories;
  }

  private static void createIfMissing(Path stateDirectory) {
    try {
      if (!Files.exists(stateDirectory)) {
        Files.setPosixFilePermissions(
            Files.createDirectories(stateDirectory), PosixFilePermissions.fromString("rwx------"));
      }
    } catch (IOException e) {
      // Opening the state reports this.
    }
  }

  /**
   * Runs the work in a new private folder there and returns null, or returns why no code can run
   * there.
   */
  private static @Nullable String tryIn(Path directory, Consumer<Path> work) {
    Path folder = null;
    try {
      folder = Files.createTempDirectory(directory, PREFIX);
      Path probe = Files.write(folder.resolve("probe"), new byte[1]);
      Files.setPosixFilePermissions(probe, PosixFilePermissions.fromString("rwx------"));
      if (!Files.isExecutable(probe)) {
        return "it is mounted noexec";
      }
      work.accept(folder);
      return null;
    } catch (IOException e) {
      return e instanceof FileSystemException fault && fault.getReason() != null
          ? fault.getReason().toLowerCase(Locale.ROOT)
          : ErrorMessages.describe(e);
    } finally {
      if (folder != null) {
        delete(folder.toFile());
      }
    }
  }

  private static void load(Library library, Path folder) {
    System.setProperty(library.property, folder.toString());
    try {
      switch (library) {
        case NETTY -> {
          Epoll.isAvailable();
          OpenSsl.isAvailable();
        }
        case SQLITE -> SQLiteJDBCLoader.initialize();
        case JNA -> Class.forName("com.sun.jna.Native");
      }
    } catch (Exception | LinkageError e) {
      // The directory is not the cause, and the library's user reports it or does without.
    }
  }

  private static void delete(File folder) {
    for (File file : Objects.requireNonNullElse(folder.listFiles(), new File[0])) {
      file.delete();
    }
    folder.delete();
  }
}
