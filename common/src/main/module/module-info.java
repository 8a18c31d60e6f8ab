/** Follows DNS records and DNS-SD services as they change. */
module io.llqgateway.client {
  requires io.netty.buffer;
  requires io.netty.common;
  requires io.netty.handler;
  requires io.netty.transport;
  requires io.netty.transport.classes.epoll;
  requires org.dnsjava;
  requires org.slf4j;
  requires static org.jspecify;

  exports io.llqgateway.client;
}
