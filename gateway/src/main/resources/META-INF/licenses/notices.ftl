<#-- The template of META-INF/third-party/NOTICES.txt. The build unpacks the included texts beside it. -->
<#assign rule = ""?right_pad(78, "=")>
Third-party software in llq-gateway

This file is about the libraries in llq-gateway.jar, not about llq-gateway
itself. The licence and notice files that come in a library's jar are in the
folder named after it, beside this file. The licences of the other libraries
are at the end of this file. No library's code is changed, and its source is in
the Maven repository under the coordinates given here.

${rule}
Libraries
${rule}
<#list dependencyMap as entry>
<#assign library = entry.getKey()>

${library.groupId}:${library.artifactId}:${library.version}
  Licence: ${entry.getValue()?join(", ")}
<#if library.organization?? && library.organization.name??>
  By: ${library.organization.name}
</#if>
<#if library.url??>
  Home: ${library.url}
</#if>
</#list>

${rule}
Parts of these libraries that come from other projects
${rule}

BoringSSL, Tomcat Native and the Apache Portable Runtime, in netty_tcnative
  Licence: Apache-2.0. See the folders of netty-tcnative-boringssl-static.

JCTools, in netty-common
  Licence: Apache-2.0

SQLite, in sqlitejdbc
  Its authors have placed it in the public domain: https://sqlite.org/copyright.html

libffi, in jnidispatch
<#assign copyright = {"years": "1996-2022", "holder": "Anthony Green, Red Hat, Inc and others."}>

<#include "mit/license.txt.ftl">

<#list {"Apache-2.0": "apache_v2", "EPL-2.0": "epl_only_v2", "LGPL-2.1-only": "lgpl_v2_1"} as name, folder>

${rule}
Text of ${name}
${rule}

<#include folder + "/license.txt" parse=false>
</#list>
