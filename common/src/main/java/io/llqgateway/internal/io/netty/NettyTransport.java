package io.llqgateway.internal.io.netty;

import io.netty.channel.IoHandlerFactory;
import io.netty.channel.SingleThreadIoEventLoop;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollDatagramChannel;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.DatagramChannel;
import io.netty.channel.socket.ServerSocketChannel;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.SocketProtocolFamily;
import io.netty.channel.socket.nio.NioDatagramChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.nio.channels.spi.SelectorProvider;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One kernel interface, with the event loops and helper threads that were made on it. */
public final class NettyTransport implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(NettyTransport.class);
  private static final int LOOKUP_THREADS = 4;
  private static final int MAX_WAITING_JOBS = 1024;
  private static final int CLOSE_SECONDS = 2;

  /** The kernel interface that sockets use. */
  public enum Kind {
    EPOLL,
    NIO
  }

  private final Kind kind;
  private final List<NettyLoop> loops = new CopyOnWriteArrayList<>();
  private final ExecutorService lookups = blockingPool("llq-lookup", LOOKUP_THREADS);
  private final ExecutorService files = blockingPool("llq-files", 1);
  private final ScheduledExecutorService periodic =
      Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("llq-host", true));
  private final ClientTls clientTls = new ClientTls(files);

  private NettyTransport(Kind kind) {
    this.kind = kind;
  }

  /** epoll where it works, and NIO elsewhere. */
  public static NettyTransport auto() {
    return new NettyTransport(Epoll.isAvailable() ? Kind.EPOLL : Kind.NIO);
  }

  /** Throws, with one line for the operator, if this machine lacks the interface. */
  public static NettyTransport of(Kind kind) throws IOException {
    if (kind == Kind.EPOLL && !Epoll.isAvailable()) {
      Throwable cause = Epoll.unavailabilityCause();
      throw new IOException("epoll is not available here: " + ErrorMessages.describe(cause), cause);
    }
    return new NettyTransport(kind);
  }

  public Kind kind() {
    return kind;
  }

  /** Makes loops on threads called {@code NAME-0}, {@code NAME-1} and so on. */
  public List<NettyLoop> newLoops(String name, int count) {
    return IntStream.range(0, count).mapToObj(i -> newLoop(name + "-" + i)).toList();
  }

  /** Makes a loop. Its thread starts with its first task and does not keep the JVM alive. */
  public NettyLoop newLoop(String name) {
    IoHandlerFactory io =
        kind == Kind.EPOLL ? EpollIoHandler.newFactory() : NioIoHandler.newFactory();
    ThreadFactory threads =
        new DefaultThreadFactory(name, true) {
          @Override
          protected Thread newThread(Runnable task, String numberedName) {
            return super.newThread(task, name);
          }
        };
    NettyLoop loop = new NettyLoop(new SingleThreadIoEventLoop(null, threads, io));
    loops.add(loop);
    return loop;
  }

  /** An unbound UDP socket of the address's family. */
  public DatagramChannel newDatagramChannel(InetAddress address) {
    return switch (kind) {
      case EPOLL -> new EpollDatagramChannel(family(address));
      case NIO -> new NioDatagramChannel(family(address));
    };
  }

  /** An unbound listening socket for the address. */
  public ServerSocketChannel newServerChannel(InetAddress address) {
    return switch (kind) {
      case EPOLL -> new EpollServerSocketChannel(family(address));
      case NIO -> new NioServerSocketChannel(SelectorProvider.provider(), family(address));
    };
  }

  SocketChannel newSocketChannel() {
    return switch (kind) {
      case EPOLL -> new EpollSocketChannel();
      case NIO -> new NioSocketChannel();
    };
  }

  /** Runs a task that may block, away from the loops, again and again until closing. */
  @SuppressWarnings("FutureReturnValueIgnored") // The task ends when the executor shuts down.
  public void repeat(Duration pause, Runnable task) {
    Runnable logged =
        () -> {
          try {
            task.run();
          } catch (RuntimeException e) {
            LOG.error("A periodic task failed", e);
          }
        };
    periodic.scheduleWithFixedDelay(logged, pause.toNanos(), pause.toNanos(), TimeUnit.NANOSECONDS);
  }

  ExecutorService lookups() {
    return lookups;
  }

  ClientTls clientTls() {
    return clientTls;
  }

  /** Runs the tasks that are queued, closes every socket, and waits briefly for the threads. */
  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // The second pass waits for the same futures.
  public void close() {
    periodic.shutdown();
    lookups.shutdownNow();
    files.shutdownNow();
    for (NettyLoop loop : loops) {
      // A loop that is told to stop closes its sockets first, and only then runs what is queued.
      loop.execute(() -> loop.eventLoop().shutdownGracefully(0, CLOSE_SECONDS, TimeUnit.SECONDS));
    }
    if (loops.stream().noneMatch(loop -> loop.eventLoop().inEventLoop())) {
      for (NettyLoop loop : loops) {
        loop.eventLoop().terminationFuture().awaitUninterruptibly(CLOSE_SECONDS, TimeUnit.SECONDS);
      }
    }
  }

  private static SocketProtocolFamily family(InetAddress address) {
    return address instanceof Inet6Address ? SocketProtocolFamily.INET6 : SocketProtocolFamily.INET;
  }

  private static ExecutorService blockingPool(String name, int threads) {
    ThreadPoolExecutor pool =
        new ThreadPoolExecutor(
            threads,
            threads,
            10,
            TimeUnit.SECONDS,
            new ArrayBlockingQueue<>(MAX_WAITING_JOBS),
            new DefaultThreadFactory(name, true));
    pool.allowCoreThreadTimeOut(true);
    return pool;
  }
}
