// The SDK runs this on the build machine, and with it `main`, whose functions and tables then stay in
// flash. If the manifest named `main` itself, XS would copy each closure's bytecode and each string
// literal into RAM whenever it met one: about 45 kB for good, and garbage besides.
import 'main';
